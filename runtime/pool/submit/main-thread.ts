// Thread 0 and a worker wake each other's event loops with an empty message, which takes fewer switches between threads
// than `Atomics.waitAsync`. Workers do use that among themselves, since a busy one may lack the port to a new one.
//
// Thread 0 asks for such a message. It makes the request and then reads its event count. A worker notifies that and
// then looks for a request. So at least one of the two sees the other. The worker that takes the request must post, and
// any message or death renews the request.

import { host } from "#host";
import { performance } from "../../host/real-clock.js";
import { Backoff } from "../shared/backoff.js";
import { Count, setBusy } from "../shared/metrics.js";
import type { SharedState } from "../shared/shared-state.js";
import { ThreadContext } from "../thread-context.js";
import { CLASSES } from "../transport/classes.js";
import type { Job } from "./job.js";

/**
 * A caller that sends one job after another is kept awake for this long after each. To wake its thread
 * would take longer than a short job does.
 */
const AWAKE_MS = 0.05;
/** The same in looks at the clock, which a test may have stopped. */
const MOST_LOOKS = 2000;
/** Node goes from one message of a port to the next without a turn of the event loop, and nothing says whether it has. */
const MOST_MESSAGES_IN_ROW = 8;

/** Thread 0 of a pool, which spawns jobs and runs none. */
export class MainThread extends ThreadContext {
  /** Called when a job no longer counts as pending. */
  onSettled = (): void => {};
  private idleSince = -Infinity;
  private awakeUntil = 0;
  private looksSoon = false;
  private messagesInRow = 0;
  private readonly backoff = new Backoff();

  constructor(sharedState: SharedState, debug: boolean) {
    super(sharedState, 0, debug, CLASSES);
    this.listener.isFollowed = true;
    if (!sharedState.isLocal) sharedState.sleep.wakeWorker = (thread) => this.ports.wake(thread);
  }

  /** Its only job is about to be queued. */
  expectResult(now: number): void {
    if (now - this.idleSince >= AWAKE_MS || this.sharedState.memory.cores === 1 || !this.backoff.allows())
      this.requestWake();
    else {
      this.awakeUntil = now + AWAKE_MS;
      this.lookSoon();
    }
  }

  /** Sees to it that the event loop reports the next notification, if any job waits for one. */
  requestWake(): void {
    const { listener, sharedState } = this;
    if (this.pending === 0 || this.looksSoon || sharedState.isLocal) return;
    // While results keep coming, turns of the event loop cost less than messages.
    if (listener.eventCount.recent === listener.seen) Atomics.store(sharedState.wakeRequest, 0, 1);
    if (listener.eventCount.value !== listener.seen) this.lookSoon();
  }

  /** Clears up after a worker that has stopped for good. Returns how many jobs died with it. */
  reap(thread: number): number {
    const { counts } = this.sharedState.threads[thread];
    setBusy(counts, false, performance.now());
    counts[Count.Load] = Infinity;
    const crashed = this.sharedState.reap(thread);
    this.jobTable.failSentTo(thread);
    this.requestWake();
    return crashed;
  }

  private lookSoon(): void {
    if (!this.looksSoon) host.nextTurn(this.look);
    this.looksSoon = true;
  }

  private stayAwake(): void {
    for (let looks = 0; looks < MOST_LOOKS && this.pending === 1 && performance.now() < this.awakeUntil; looks++)
      this.listener.check();
    this.backoff.note(this.pending !== 1);
    this.awakeUntil = 0;
  }

  private readonly look = (): void => {
    if (this.awakeUntil > 0) this.stayAwake();
    this.looksSoon = false;
    this.messagesInRow = 0;
    this.onMessage(true);
  };

  protected onMessage(byEventLoop: boolean): void {
    if (byEventLoop && ++this.messagesInRow > MOST_MESSAGES_IN_ROW) this.lookSoon();
    else if (byEventLoop) this.listener.check();
    this.requestWake();
  }

  protected onNotify(): void {
    this.ports.drain();
    this.jobTable.collect();
  }

  override jobSettled(job: Job<unknown>): void {
    super.jobSettled(job);
    if (this.pending === 0) this.idleSince = performance.now();
    this.onSettled();
  }
}
