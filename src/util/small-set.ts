const MOST_IN_ARRAY = 8;

/** A set that keeps its order. While it is small it is an array, since a `Set` takes long to make and to hash for. */
export class SmallSet<T> {
  private items: T[] | Set<T>;

  constructor(first: T) {
    this.items = [first];
  }

  get size(): number {
    return Array.isArray(this.items) ? this.items.length : this.items.size;
  }

  /** It must not have `item` yet. */
  add(item: T): void {
    const { items } = this;
    if (!Array.isArray(items)) items.add(item);
    // A first `push` would make room for 17.
    else if (items.length === 1) this.items = [items[0], item];
    else if (items.push(item) > MOST_IN_ARRAY) this.items = new Set(items);
  }

  /** It must have `item`. */
  delete(item: T): void {
    const { items } = this;
    if (!Array.isArray(items)) items.delete(item);
    // Each of those after it moves up by one.
    else
      for (let moved = items.pop() as T, at = items.length - 1; moved !== item; at--)
        [moved, items[at]] = [items[at], moved];
  }

  toArray(): T[] {
    return [...this.items];
  }
}
