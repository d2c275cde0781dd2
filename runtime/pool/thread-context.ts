import { host } from "#host";
import type { Classes } from "../../src/shared/codec/format.js";
import { allocateUnshared } from "../../src/shared/memory.js";
import { EventCountListener } from "../../src/shared/wake/listener.js";
import { JobRegistry } from "./job-registry.js";
import type { SharedState } from "./shared/shared-state.js";
import { Field, generationOf, jobKeyOf } from "./shared/slots.js";
import type { Job, JobContext } from "./submit/job.js";
import { JobTable } from "./submit/job-table.js";
import { Arena } from "./transport/arena.js";
import { BufferRegistry } from "./transport/buffer-registry.js";
import { Ports } from "./transport/ports.js";
import { Codec } from "./transport/values.js";

/** What every thread of a pool has, whether it only spawns jobs or runs them too. */
export abstract class ThreadContext implements JobContext {
  readonly ports: Ports;
  readonly bufferRegistry: BufferRegistry;
  readonly codec: Codec;
  readonly arena: Arena;
  readonly jobTable: JobTable;
  readonly listener: EventCountListener;
  /** Set once the jobs have loaded, which is before any of them exists. */
  registry!: JobRegistry;
  /** Jobs that this thread made and that have not settled. */
  pending = 0;
  /** Gets a job that has failed, and that nobody has joined. */
  onUnseenFailure = (_job: Job<unknown>): void => {};
  private lastId = 0;
  private readonly failures: Job<unknown>[] = [];

  constructor(
    readonly sharedState: SharedState,
    readonly thread: number,
    readonly debug: boolean,
    classes: Classes,
  ) {
    this.codec = new Codec(classes);
    this.ports = new Ports(sharedState, thread, this.onMessage.bind(this));
    this.bufferRegistry = new BufferRegistry(sharedState, thread, this.ports);
    this.arena = new Arena(this.bufferRegistry, (bytes) =>
      sharedState.isLocal ? allocateUnshared(bytes) : new SharedArrayBuffer(bytes),
    );
    this.jobTable = new JobTable(this, thread, this.ports);
    this.listener = new EventCountListener(sharedState.threads[thread].eventCount, this.onNotify.bind(this));
  }

  /** A message has been read: by the event loop, or by a call that drains the ports. */
  protected abstract onMessage(byEventLoop: boolean): void;

  /** Its event count has been notified. */
  protected abstract onNotify(): void;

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
    if (--this.pending === 0 && this.jobTable.congested.size > 0) this.jobTable.clearBacklogs();
  }

  /** Names the job in a slot. `own` is `jobTable.jobKeys()`. */
  labelOf(slot: number, state: number, own: Map<number, Job<unknown>>): string {
    const job = own.get(jobKeyOf(slot, generationOf(state)));
    return job?.label ?? `a fork of ${this.registry.names[this.sharedState.slots.get(slot, Field.Code)]}`;
  }

  /** Takes the jobs from the module's exports. `names` are theirs, if another thread has settled those already. */
  loadJobs(exportSets: object[], module: string | undefined, names?: string[]): void {
    this.registry = new JobRegistry(exportSets, module, names);
    this.codec.addErrorClasses(exportSets);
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
