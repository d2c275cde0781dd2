import { current } from "../../../src/future/current.js";
import { Pending } from "../../../src/future/poll.js";
import type { Decoder } from "../../../src/shared/codec/decode.js";
import { Ending, type Handle, type Owner } from "../../../src/task/handle.js";
import type { Task } from "../../../src/task/task.js";
import { Field, generationOf, isAborted, jobKeyOf, Place, ShortField } from "../shared/slots.js";
import { outcomeCloneError, readArguments, writeOutcome } from "../transport/payload.js";
import type { JobCall } from "./job-call.js";
import { JobRuntime } from "./job-runtime.js";
import type { PoolWorker } from "./worker.js";

const NO_NATIVES: unknown[] = [];

/** Whether it may be a future, a promise or a generator. */
function mayBeUnfinished(result: { poll?: unknown; then?: unknown; throw?: unknown } | null): boolean {
  return (
    typeof result?.poll === "function" || typeof result?.then === "function" || typeof result?.throw === "function"
  );
}

/** A job that this worker has claimed from a slot. */
export class RunningJob extends JobRuntime implements Owner {
  readonly code: number;
  readonly level: number;
  /** The thread that polled it last, if it is a portable job that has been woken. Otherwise 0. */
  readonly lastRunner: number;
  /** A part of its arguments comes by message. */
  private readonly hasNatives: boolean;
  /** Its outcome goes by message even if it fits the slot, and so arrives after its other messages. */
  postsOutcome = false;
  /** When its task completes, it goes back to the queue and has not finished. */
  requeues = false;
  /** It counts towards its worker's load. */
  isAdmitted = false;
  /** The future of its task, unless it is a portable job. */
  call: JobCall | undefined = undefined;
  private reader: unknown[] | Decoder | undefined = undefined;
  private stalled = false;
  /** The thread that spawned or forked it. */
  readonly owner: number;

  constructor(
    context: PoolWorker,
    readonly slot: number,
  ) {
    super(context);
    const { sharedState } = context;
    this.code = sharedState.slots.get(slot, Field.Code);
    this.level = sharedState.slots.getShort(slot, ShortField.Level);
    this.lastRunner = sharedState.slots.getShort(slot, ShortField.LastRunner);
    this.owner = sharedState.ownerOf(slot);
    this.hasNatives = sharedState.slots.getShort(slot, ShortField.Place) === Place.Natives;
  }

  override get aborted(): boolean {
    return isAborted(this.context.sharedState.slots.state(this.slot));
  }

  /** Whether all that it needs to start has arrived. If not, a message will bring it. */
  prepare(): boolean {
    const { ports, sharedState } = this.context;
    // The result may have to go back by this port.
    if (this.owner !== 0 && !ports.reaches(this.owner)) return this.stall();
    const natives = this.hasNatives ? this.context.natives.get(this.slot) : NO_NATIVES;
    this.reader =
      sharedState.slots.readIntegers(this.slot) ?? (natives && readArguments(this.context, this.slot, natives));
    if (this.reader === undefined) return this.stall();
    if (this.stalled) sharedState.slots.resume(this.slot);
    return true;
  }

  /** Only once, since a job whose owner has parted with the arguments cannot be published again. */
  private stall(): false {
    const { sharedState } = this.context;
    if (this.stalled) return false;
    this.stalled = true;
    sharedState.slots.stall(this.slot);
    if (this.hasNatives) this.tellOwner();
    return false;
  }

  /** Returns it to its owner unstarted, unless the arguments are on their way. Says whether it did. */
  handBack(): boolean {
    if (!this.context.sharedState.slots.handBack(this.slot)) return false;
    this.tellOwner();
    return true;
  }

  /** Has the owner look at the slot. */
  private tellOwner(): void {
    const { sharedState, ports } = this.context;
    const { finished, firstSlot, eventCount } = sharedState.threads[this.owner];
    // Only a second hint for many slots can fill the queue. The owner then checks all its jobs, as after a death.
    if (!finished.push(this.slot - firstSlot)) sharedState.deaths.increment();
    eventCount.notify();
    if (this.owner === 0 && Atomics.load(sharedState.wakeRequest, 0) === 1 && this.takeWakeRequest()) ports.wake(0);
  }

  /** Says whether thread 0 wanted a message. If so, it must get one. */
  private takeWakeRequest(): boolean {
    return Atomics.exchange(this.context.sharedState.wakeRequest, 0, 0) === 1;
  }

  /** Makes the first poll. Most functions return a value and never ask for their task, and those go without one. */
  callLazily(): void {
    const running = current.pollState;
    const fn = this.context.registry.functions[this.code];
    let result: unknown;
    running.task = undefined;
    running.lazyTask = this;
    try {
      result = fn(...(this.takeArguments() as never[]));
      if (result === Pending || (typeof result === "object" && mayBeUnfinished(result))) this.needTask();
      if (this.call !== undefined) result = this.call.follow(result, this.task as Task);
    } catch (error) {
      this.needTask().threw(error);
      return;
    } finally {
      running.lazyTask = undefined;
    }
    if (this.task === undefined) this.finish(Ending.Completed, result);
    else this.task.polled(result);
  }

  /** Its task, which is in its first poll if it is made now. */
  needTask(): Task {
    if (this.task !== undefined) return this.task;
    const running = current.pollState;
    running.lazyTask = undefined;
    const task = this.context.executor.taskFor(this);
    task.beginPoll(running);
    return task;
  }

  takeArguments(): unknown[] {
    const { reader } = this;
    this.reader = undefined;
    if (this.hasNatives) this.context.natives.delete(this.slot);
    const args = Array.isArray(reader) ? reader : (reader as Decoder).list();
    return this.context.debug ? this.context.library().takeSpawnSite(args) : args;
  }

  childSettled(task: Handle<unknown>): void {
    const { ending } = task;
    task.markSeen();
    if (this.requeues && ending === Ending.Completed) this.requeue();
    else this.finish(ending, ending === Ending.Cancelled ? undefined : task.outcome);
  }

  private requeue(): void {
    const { sharedState, thread, dispatcher } = this.context;
    dispatcher.remove(this);
    sharedState.slots.setShort(this.slot, ShortField.LastRunner, thread);
    sharedState.requeue(this.slot, thread, this.level);
  }

  /** Hands the slot back to its owner. */
  finish(ending: Ending, outcome: unknown): void {
    const { context, slot } = this;
    const { slots } = context.sharedState;
    context.dispatcher.remove(this);
    if (this.hasNatives) context.natives.delete(slot);
    context.flushPrinted();
    const isWritten = !this.postsOutcome && slots.writeIntegers(slot, [outcome]);
    // Last, since a dump takes the job's name from this field.
    slots.set(slot, Field.Code, isWritten ? ending : this.encode(ending, outcome));
    slots.finish(slot);
    this.tellOwner();
  }

  /** Writes or posts the outcome. Returns the ending, which is a failure if the outcome cannot be copied. */
  private encode(ending: Ending, outcome: unknown): Ending {
    const { context, slot, owner } = this;
    try {
      const packet = writeOutcome(context, slot, outcome, this.postsOutcome);
      if (packet === undefined) return ending;
      // This message wakes thread 0. If it cannot be posted, the error takes its place.
      this.postsOutcome = true;
      if (owner === 0) this.takeWakeRequest();
      const { generation } = this;
      if (context.sharedState.slots.getShort(slot, ShortField.Place) === Place.Natives)
        context.ports.send(owner, "resultNatives", [slot, generation, ending, packet.natives], packet.transfer);
      else context.ports.send(owner, "result", { slot, generation, ending, packet });
      return ending;
    } catch (error) {
      return this.encode(Ending.Failed, outcomeCloneError(this.jobName, ending, error));
    }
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
