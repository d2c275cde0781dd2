/** A set that keeps its order. Its two oldest items have fields, since a `Set` takes long to make and to hash for. */
export class SmallSet<T extends object> {
  size = 1;
  private second: T | undefined = undefined;
  /** Those that came while the fields were in use, or while this was not empty. */
  private others: Set<T> | undefined = undefined;

  constructor(private first: T | undefined) {}

  /** It must not have `item` yet. */
  add(item: T): void {
    if (this.size === 0) this.first = item;
    else if (this.size === 1 && this.first !== undefined) this.second = item;
    else {
      this.others ??= new Set();
      this.others.add(item);
    }
    this.size++;
  }

  /** It must have `item`. */
  delete(item: T): void {
    this.size--;
    if (item !== this.first && item !== this.second) this.others?.delete(item);
    else {
      if (item === this.first) this.first = this.second;
      this.second = undefined;
    }
  }

  toArray(): T[] {
    return [this.first, this.second, ...(this.others ?? [])].filter((item) => item !== undefined);
  }
}
