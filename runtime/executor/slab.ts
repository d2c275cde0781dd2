/** An empty slab of at most this many keys keeps them for the next burst of tasks. */
const KEYS_KEPT = 2 ** 16;
const NO_KEY = -1;

/** The live tasks of a scheduler, each under a small integer, its key. */
export class Slab<T extends object> {
  size = 0;
  /** A task, or for a free key the next free one. */
  private readonly keys: (T | number)[] = [];
  private firstFree = NO_KEY;
  /** Keys that were left, and are not free yet. */
  private reserved = 0;

  /** Returns the task's key. */
  add(task: T): number {
    this.size++;
    const key = this.firstFree;
    if (key === NO_KEY) return this.keys.push(task) - 1;
    this.firstFree = this.keys[key] as number;
    this.keys[key] = task;
    return key;
  }

  /** The task at `key`, unless it has left. */
  at(key: number): T | undefined {
    const task = this.keys[key];
    return typeof task === "number" ? undefined : task;
  }

  /** Lets go of the task. Its key stays reserved until `free`, as the run queue may still name it. */
  leave(key: number): void {
    this.keys[key] = NO_KEY;
    this.size--;
    this.reserved++;
  }

  free(key: number): void {
    this.keys[key] = this.firstFree;
    this.firstFree = key;
    if (--this.reserved + this.size > 0 || this.keys.length <= KEYS_KEPT) return;
    this.keys.length = 0;
    this.firstFree = NO_KEY;
  }

  toArray(): T[] {
    return this.keys.filter((task) => typeof task !== "number");
  }
}
