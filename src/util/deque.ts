const SMALLEST = 4;

/** A double-ended queue in a ring that grows and shrinks. `Array.shift` is linear once an array is large. */
export class Deque<T> {
  size = 0;
  private items: (T | undefined)[] = new Array(SMALLEST).fill(undefined);
  private head = 0;
  private shrinkBelow = 0;

  /** The item at `offset` from the front, which must be less than `size`. */
  at(offset: number): T {
    return this.items[(this.head + offset) & (this.items.length - 1)] as T;
  }

  push(item: T): void {
    if (this.size === this.items.length) this.resize(this.size * 2);
    this.items[(this.head + this.size++) & (this.items.length - 1)] = item;
  }

  /** Removes the oldest item. There must be one. */
  shift(): T {
    const index = this.head;
    this.head = (index + 1) & (this.items.length - 1);
    return this.take(index);
  }

  /** Removes the newest item. There must be one. */
  pop(): T {
    return this.take((this.head + this.size - 1) & (this.items.length - 1));
  }

  private take(index: number): T {
    const item = this.items[index] as T;
    this.items[index] = undefined;
    if (--this.size < this.shrinkBelow) this.resize(this.items.length / 2);
    return item;
  }

  private resize(capacity: number): void {
    const items = new Array(capacity).fill(undefined);
    for (let i = 0; i < this.size; i++) items[i] = this.at(i);
    this.items = items;
    this.head = 0;
    this.shrinkBelow = capacity > 64 ? capacity / 8 : 0;
  }
}
