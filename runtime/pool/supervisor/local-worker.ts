// A pool with `workers: 0`. It has one ordinary worker, which runs on thread 0 and speaks the same protocols through
// memory that is not shared. So jobs behave as they do on threads, and their values are copied in the same way.
//
// The event loop drives the worker. So does any tick of any executor while jobs are pending, one tick for each, since a
// program that waits with `tick` or `blockOn` gives the event loop no turn.

import { environment } from "#host";
import { EventCountListener, listeners } from "../../../src/shared/wake/listener.js";
import { inAsyncContext } from "../../../src/task/async-context.js";
import { Budget } from "../../executor/budget.js";
import { follow, listenOnEventLoop } from "../../executor/driver/cross-thread.js";
import { performance } from "../../host/real-clock.js";
import type { Settings } from "../options.js";
import type { ThreadContext } from "../thread-context.js";
import { localChannel } from "../transport/local-port.js";
import { WORKER_LIBRARY } from "../worker/library.js";
import { thisThread } from "../worker/this-thread.js";
import { PoolWorker } from "../worker/worker.js";
import type { Workers } from "./workers.js";

/** Runs the worker from the ticks of other executors. The event loop has no need to follow it. */
class LocalListener extends EventCountListener {
  override isFollowed = true;

  constructor(private readonly local: LocalWorker) {
    super(local.context.listener.eventCount, () => {});
  }

  override check(): boolean {
    this.local.tick();
    return this.local.context.listener.check();
  }

  override quietMs(): number {
    return this.local.quietMs();
  }
}

/** The worker of a pool that has no threads. */
export class LocalWorker implements Workers {
  readonly listener: EventCountListener;
  readonly threadCount = 0;
  readonly deaths = 0;
  private readonly worker: PoolWorker;
  /** It has no store, as on a thread: the pool makes and starts its workers outside every request. */
  private readonly asyncContext = environment.captureAsyncContext();
  private cleanup: number | undefined = undefined;
  private stopping: Promise<void> | undefined = undefined;
  private stopped = false;

  constructor(
    readonly context: ThreadContext,
    private readonly settings: Settings,
  ) {
    this.worker = new PoolWorker(
      context.sharedState,
      { ...settings, thread: 1, incarnation: 0, timeOrigin: 0 },
      () => WORKER_LIBRARY,
    );
    this.worker.now = performance.now;
    this.listener = new LocalListener(this);
  }

  async start(): Promise<void> {
    const { context, worker } = this;
    const [ours, theirs] = localChannel();
    context.ports.connect(1, 0, ours);
    worker.connect([{ thread: 0, incarnation: 0, port: theirs }]);
    thisThread.localWorkers.add(worker);
    follow(
      context.listener,
      () => !this.stopped,
      () => context.listener.check(),
    );
  }

  announce(exportSets: object[], cleanup: number | undefined): void {
    this.cleanup = cleanup;
    this.worker.loadJobs(exportSets, this.settings.module);
    this.worker.onBusy = (busy) => this.setBusy(busy);
    this.worker.open();
  }

  stateAt(): "ready" | "gone" {
    return this.stopping === undefined ? "ready" : "gone";
  }

  lossAt(): undefined {}

  onSubmit(): void {}

  stop(gently: boolean): Promise<void> {
    const { worker, context } = this;
    this.stopping ??= new Promise<void>((resolve) => {
      worker.onQuit = resolve;
      if (gently) context.ports.send(1, "quit", { cleanup: this.cleanup, ifIdle: false });
    }).then(() => this.shutDown());
    if (!gently) {
      worker.dispatcher.close();
      worker.onQuit();
    }
    return this.stopping;
  }

  /** One tick of the worker's executor. */
  tick(): void {
    const { worker } = this;
    if (worker.executor.scheduler.ticking) return;
    inAsyncContext(this.asyncContext, () => {
      this.setBusy(true);
      worker.executor.measure(true);
      if (worker.listener.check()) worker.dispatcher.wake();
      if (worker.dispatcher.turns.endPauses()) worker.dispatcher.wake();
      worker.executor.scheduler.drain(new Budget(), 1);
      worker.executor.measure(false);
      this.setBusy(false);
    });
  }

  quietMs(): number {
    const { dispatcher, listener } = this.worker;
    const { scheduler } = this.worker.executor;
    // One of its own jobs is blocked, and so it cannot run.
    if (scheduler.ticking) return Infinity;
    const notified = [listener, this.context.listener].some(({ eventCount, seen }) => eventCount.value !== seen);
    return notified || dispatcher.turns.isPaused || scheduler.hasWork() ? 0 : scheduler.timeline.quietMs();
  }

  /** An executor that a job makes must not take the pool's listener for something that can wake its tasks. */
  private setBusy(busy: boolean): void {
    if (busy) listeners.active.remove(this.listener);
    else {
      this.listener.start(0);
      if (this.context.pending > 0) listenOnEventLoop();
      else this.listener.stop();
    }
  }

  private shutDown(): void {
    const { worker, context } = this;
    worker.executor.scheduler.shutDown();
    context.listener.check();
    this.stopped = true;
    thisThread.localWorkers.delete(worker);
    for (const { listener } of [worker, context]) listener.eventCount.interrupt();
  }
}
