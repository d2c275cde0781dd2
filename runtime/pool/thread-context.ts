import { host } from "#host";
import { EventCountListener } from "../../src/shared/wake/listener.js";
import type { JobRegistry } from "./job-registry.js";
import type { SharedState } from "./shared/shared-state.js";
import type { Job, JobContext } from "./submit/job.js";
import { JobTable } from "./submit/job-table.js";
import { BufferRegistry } from "./transport/buffer-registry.js";
import { Ports } from "./transport/ports.js";

/** What every thread of a pool has, whether it only spawns jobs or runs them too. */
export class ThreadContext implements JobContext {
  readonly ports: Ports;
  readonly bufferRegistry: BufferRegistry;
  readonly jobTable: JobTable;
  readonly listener: EventCountListener;
  /** Set once the jobs have loaded, which is before any of them exists. */
  registry!: JobRegistry;
  /** Jobs that this thread made and that have not settled. */
  pending = 0;
  /** In a worker: sends all that it has printed. */
  flushPrinted = (): void => {};
  /** Gets a job that has failed, and that nobody has joined. */
  onUnseenFailure = (_job: Job<unknown>): void => {};
  /** Called when the last pending job has settled. */
  onIdle = (): void => {};
  private lastId = 0;
  private readonly failures: Job<unknown>[] = [];

  constructor(
    readonly sharedState: SharedState,
    readonly thread: number,
    readonly debug: boolean,
  ) {
    this.ports = new Ports(sharedState, thread, () => this.onMessage());
    this.bufferRegistry = new BufferRegistry(sharedState, thread, this.ports);
    this.jobTable = new JobTable(sharedState, thread, this.ports, this.bufferRegistry);
    this.listener = new EventCountListener(sharedState.threads[thread].eventCount, () => this.onNotify());
  }

  protected onMessage(): void {}

  protected onNotify(): void {
    this.ports.drain();
    this.jobTable.collect();
  }

  /** Counts a new job in, and returns its id. */
  admit(): number {
    this.pending++;
    return ++this.lastId;
  }

  revoke(slot: number): boolean {
    return this.sharedState.abort(slot);
  }

  jobSettled(job: Job<unknown>): void {
    if (job.slot >= 0) this.jobTable.disown(job.slot);
    if (--this.pending > 0) return;
    this.jobTable.clearBacklogs();
    this.onIdle();
  }

  afterTurn(callback: () => void): void {
    host.nextTurn(callback);
  }

  checkFailure(job: Job<unknown>): void {
    if (this.failures.push(job) === 1) host.nextTurn(() => this.reportFailures());
  }

  protected reportFailures(): void {
    for (const job of this.failures.splice(0)) if (job.takeUnseenFailure()) this.onUnseenFailure(job);
  }
}
