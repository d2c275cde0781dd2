import type { Decoder } from "../../../src/shared/codec/decode.js";
import { Ending, type Handle, type Owner } from "../../../src/task/handle.js";
import type { Runtime } from "../../../src/task/runtime.js";
import { takeSpawnSite } from "../../diagnostics/debug/switch.js";
import { Field, generationOf, isAborted, jobKeyOf, Place, ShortField } from "../shared/slots.js";
import { readArguments, writeOutcome } from "../transport/payload.js";
import { movable } from "../transport/values.js";
import { JobRuntime } from "./job-runtime.js";
import type { PoolWorker } from "./worker.js";

const NO_NATIVES: unknown[] = [];

/** A job that this worker has claimed from a slot. */
export class RunningJob extends JobRuntime implements Owner {
  readonly code: number;
  readonly level: number;
  /** The thread that polled it last, if it is a portable job that has been woken. Otherwise 0. */
  readonly lastRunner: number;
  /** The part of the arguments that comes by message, once it has. */
  natives: unknown[] | undefined = NO_NATIVES;
  /** Its outcome goes by message even if it fits the slot, and so arrives after its other messages. */
  postsOutcome = false;
  /** When its task completes, it goes back to the queue and has not finished. */
  requeues = false;
  private reader: Decoder | undefined = undefined;
  private fetching = false;
  private stalled = false;
  /** The thread that spawned or forked it. */
  readonly owner: number;

  constructor(
    context: PoolWorker,
    runtime: Runtime,
    readonly slot: number,
  ) {
    super(context, runtime);
    const { sharedState } = context;
    this.code = sharedState.slots.get(slot, Field.Code);
    this.level = sharedState.slots.getShort(slot, ShortField.Level);
    this.lastRunner = sharedState.slots.getShort(slot, ShortField.LastRunner);
    this.owner = sharedState.ownerOf(slot);
    if (sharedState.slots.getShort(slot, ShortField.Place) === Place.Message) this.natives = undefined;
  }

  override get aborted(): boolean {
    return isAborted(this.context.sharedState.slots.state(this.slot));
  }

  /** Whether all that it needs to start has arrived. If not, a message will bring it. */
  prepare(): boolean {
    const { ports, sharedState } = this.context;
    // The result may have to go back by this port.
    if (!ports.reaches(this.owner)) return this.stall();
    if (this.natives === undefined) {
      this.stall();
      if (!this.fetching) ports.send(this.owner, "fetch", { slot: this.slot, generation: this.generation });
      this.fetching = true;
      return false;
    }
    this.reader = readArguments(this.context, this.slot, this.natives);
    if (this.reader === undefined) return this.stall();
    if (this.stalled) sharedState.slots.resume(this.slot);
    return true;
  }

  /** Only once, since a job whose owner has parted with the arguments cannot be published again. */
  private stall(): false {
    if (!this.stalled) this.context.sharedState.slots.stall(this.slot);
    this.stalled = true;
    return false;
  }

  takeArguments(): unknown[] {
    const reader = this.reader as Decoder;
    this.reader = this.natives = undefined;
    return this.context.debug ? takeSpawnSite(reader.list()) : reader.list();
  }

  childSettled(task: Handle<unknown>): void {
    task.markSeen();
    if (this.requeues && task.ending === Ending.Completed) this.requeue();
    else this.finish(task.ending, task.ending === Ending.Cancelled ? undefined : task.outcome);
  }

  private requeue(): void {
    const { sharedState, thread } = this.context;
    this.leave();
    sharedState.slots.setShort(this.slot, ShortField.LastRunner, thread);
    sharedState.requeue(this.slot, thread, this.level);
  }

  private leave(): void {
    this.context.dispatcher.remove(this);
    this.task = undefined;
  }

  /** Hands the slot back to its owner. */
  finish(ending: Ending, outcome: unknown): void {
    const { sharedState, registry, ports } = this.context;
    const { slot } = this;
    this.leave();
    this.context.flushPrinted();
    const packet = writeOutcome(this.context, slot, registry.names[this.code], ending, outcome, this.postsOutcome);
    if (packet !== undefined) {
      ports.send(this.owner, "result", { slot, generation: this.generation, packet }, movable(packet));
    }
    sharedState.finish(slot);
  }

  get jobName(): string {
    return this.context.registry.names[this.code];
  }

  /** It comes from another worker. */
  get stolen(): boolean {
    const from = this.lastRunner || this.owner;
    return from !== 0 && from !== this.context.thread;
  }

  get jobKey(): number {
    return jobKeyOf(this.slot, this.generation);
  }

  get generation(): number {
    return generationOf(this.context.sharedState.slots.state(this.slot));
  }
}
