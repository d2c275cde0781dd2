/** An empty slab of at most this many keys keeps them for the next burst of tasks. */
const KEYS_KEPT = 2 ** 16;

/** In place of a key. */
export const NO_KEY = -1;

/** The live tasks of a scheduler, each under a small integer, its key. */
export class Slab<T extends object> {
  size = 0;
  /** By key. */
  readonly entries: (T | undefined)[] = [];
  readonly ids: number[] = [];
  /** A stack. It keeps its length, as an array that is popped would shrink and grow again with each burst. */
  private readonly freeKeys: number[] = [];
  private freeCount = 0;

  /** Returns the task's key. */
  add(task: T, id: number): number {
    this.size++;
    if (this.freeCount === 0) {
      this.ids.push(id);
      return this.entries.push(task) - 1;
    }
    const key = this.freeKeys[--this.freeCount];
    this.entries[key] = task;
    this.ids[key] = id;
    return key;
  }

  /** The task at `key`, unless it has been removed. */
  at(key: number): T | undefined {
    return this.entries[key];
  }

  /** Lets go of the task. Its key stays reserved until `free`, as the run queue may still name it. */
  remove(key: number): void {
    this.entries[key] = undefined;
    this.size--;
  }

  free(key: number): void {
    this.freeKeys[this.freeCount++] = key;
    if (this.freeCount > KEYS_KEPT && this.freeCount === this.entries.length)
      this.entries.length = this.ids.length = this.freeKeys.length = this.freeCount = 0;
  }

  toArray(): T[] {
    return this.entries.filter((task) => task !== undefined);
  }
}
