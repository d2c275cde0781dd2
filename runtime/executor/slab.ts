/** An empty roster of at most this many seats keeps them for the next burst of tasks. */
const SEATS_KEPT = 2 ** 16;
const NO_SEAT = -1;

/** The live tasks of a scheduler, each at a numbered seat. */
export class Roster<T extends object> {
  size = 0;
  /** A task, or for a free seat the next free one. */
  private readonly seats: (T | number)[] = [];
  private firstFree = NO_SEAT;
  /** Seats that were left, and are not free yet. */
  private reserved = 0;

  /** Returns the task's seat. */
  add(task: T): number {
    this.size++;
    const seat = this.firstFree;
    if (seat === NO_SEAT) return this.seats.push(task) - 1;
    this.firstFree = this.seats[seat] as number;
    this.seats[seat] = task;
    return seat;
  }

  /** The task at `seat`, unless it has left. */
  at(seat: number): T | undefined {
    const task = this.seats[seat];
    return typeof task === "number" ? undefined : task;
  }

  /** Lets go of the task. Its seat stays reserved until `free`, as the run queue may still name it. */
  leave(seat: number): void {
    this.seats[seat] = NO_SEAT;
    this.size--;
    this.reserved++;
  }

  free(seat: number): void {
    this.seats[seat] = this.firstFree;
    this.firstFree = seat;
    if (--this.reserved + this.size > 0 || this.seats.length <= SEATS_KEPT) return;
    this.seats.length = 0;
    this.firstFree = NO_SEAT;
  }

  toArray(): T[] {
    return this.seats.filter((task) => typeof task !== "number");
  }
}
