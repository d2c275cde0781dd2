import { performance } from "#host";
import { Count } from "../shared/metrics.js";
import type { Board } from "../shared/shared-state.js";

/** About the time that a parked thread takes to answer, a few times over. */
const SPIN_MS = 0.1;

/** One worker's side of the protocol in parking.ts. */
export class Idler {
  /** Producers may be counting on this worker to look for their jobs. */
  private hasBaton = false;
  private announced = false;

  constructor(
    private readonly board: Board,
    private readonly thread: number,
    private readonly spinMs = SPIN_MS,
  ) {}

  /** Before looking for work. */
  wakeUp(): void {
    if (!this.announced) return;
    this.announced = false;
    this.board.parking.withdraw(this.thread);
  }

  /** Before doing anything that may take long. */
  passBaton(): void {
    if (!this.hasBaton) return;
    this.hasBaton = false;
    if (this.board.hasSharedWork()) this.board.parking.wakeOne();
  }

  /** Waits briefly, without sleeping, for work or for the bell to move on from `seen`. Says whether either came. */
  spin(seen: number): boolean {
    const { board, thread } = this;
    if (!board.parking.startSpinning(thread)) return false;
    this.hasBaton = true;
    const { bell } = board.desks[thread];
    const until = performance.now() + this.spinMs;
    let found: boolean;
    do found = bell.rings !== seen || board.hasWorkFor(thread);
    while (!found && performance.now() < until);
    board.parking.stopSpinning(thread);
    return found;
  }

  /** Says whether the worker may now sleep on its bell. If not, there is work after all. */
  park(hasJobs: boolean): boolean {
    const { board, thread } = this;
    this.announced = this.hasBaton = true;
    // Announce first, look second: a producer that missed the announcement has already queued its job.
    board.parking.announce(thread, hasJobs);
    if (board.hasWorkFor(thread)) return false;
    board.desks[thread].meter.add(Count.Parks);
    return true;
  }
}
