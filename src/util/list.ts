/** A node of a `List`. It carries its own links, so that it leaves in O(1). */
export class Link {
  list: List<Link> | undefined = undefined;
  previous: this | undefined = undefined;
  next: this | undefined = undefined;
}

/** An intrusive doubly linked list: the queue behind every wait list and every slot of the timer wheel. */
export class List<N extends Link> {
  first: N | undefined = undefined;
  last: N | undefined = undefined;
  size = 0;

  push(node: N): void {
    node.list = this;
    node.previous = this.last;
    if (this.last === undefined) this.first = node;
    else this.last.next = node;
    this.last = node;
    this.size++;
  }

  shift(): N | undefined {
    const node = this.first;
    if (node !== undefined) this.remove(node);
    return node;
  }

  /** Takes `node` out, and says whether it was in. */
  remove(node: N): boolean {
    if (node.list !== this) return false;
    const { previous, next } = node;
    if (previous === undefined) this.first = next;
    else previous.next = next;
    if (next === undefined) this.last = previous;
    else next.previous = previous;
    node.list = node.previous = node.next = undefined;
    this.size--;
    return true;
  }

  toArray(): N[] {
    const nodes: N[] = [];
    for (let node = this.first; node !== undefined; node = node.next) nodes.push(node);
    return nodes;
  }
}
