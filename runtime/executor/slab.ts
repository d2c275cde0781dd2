/** An empty slab of at most this many keys keeps them for the next burst of tasks. */
const KEYS_KEPT = 2 ** 16;
const NO_KEY = -1;

/** The live tasks of a scheduler, each under a small integer, its key. */
export class Slab<T extends object> {
  size = 0;
  /** A task, or for a free key the next free one. */
  private readonly entries: (T | number)[] = [];
  private firstFree = NO_KEY;
  /** How many keys have lost their task, but may still be in the run queue. */
  private reserved = 0;

  /** Returns the task's key. */
  add(task: T): number {
    this.size++;
    const key = this.firstFree;
    if (key === NO_KEY) return this.entries.push(task) - 1;
    this.firstFree = this.entries[key] as number;
    this.entries[key] = task;
    return key;
  }

  /** The task at `key`, unless it has been removed. */
  at(key: number): T | undefined {
    const task = this.entries[key];
    return typeof task === "number" ? undefined : task;
  }

  /** Lets go of the task. Its key stays reserved until `free`, as the run queue may still name it. */
  remove(key: number): void {
    this.entries[key] = NO_KEY;
    this.size--;
    this.reserved++;
  }

  free(key: number): void {
    this.entries[key] = this.firstFree;
    this.firstFree = key;
    if (--this.reserved + this.size > 0 || this.entries.length <= KEYS_KEPT) return;
    this.entries.length = 0;
    this.firstFree = NO_KEY;
  }

  toArray(): T[] {
    return this.entries.filter((task) => typeof task !== "number");
  }
}
