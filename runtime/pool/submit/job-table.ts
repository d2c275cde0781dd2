import type { Packet } from "../../../src/shared/codec/format.js";
import { Ending } from "../../../src/task/handle.js";
import type { Recorder } from "../../diagnostics/recorder.js";
import { EventKind } from "../../diagnostics/trace-buffer.js";
import { crashError, isKill } from "../errors.js";
import { queueId, Source } from "../shared/queues.js";
import type { SharedState, ThreadState } from "../shared/shared-state.js";
import {
  Field,
  hasOutcome,
  isAborted,
  isOver,
  isStalled,
  jobKeyOf,
  Place,
  ShortField,
  SlotStatus,
  type Slots,
  statusOf,
  threadOf,
} from "../shared/slots.js";
import { outcomeCloneError, type Payload, readOutcome, type Transport } from "../transport/payload.js";
import type { Ports } from "../transport/ports.js";
import type { Job } from "./job.js";
import type { SubmitQueue } from "./submit-queue.js";

/** What the owner keeps about one of its slots. The record is reused, as the slot is. */
class Entry {
  inUse = false;
  /** Missing if the slot is in use by a fork of a dead worker, or by a job that has settled without it. */
  job: Job<unknown> | undefined = undefined;
  queue: SubmitQueue | undefined = undefined;
  generation = 0;
  portable = false;
  /** Its natives went to its worker before that had claimed it. */
  sentAhead = false;
  /** A death may have left a second hint to the slot, in a queue or in a worker's hand. */
  hasStrayHints = false;

  constructor(readonly slot: number) {}
}

/** The owner's side of jobs: it gives them slots, offers them to the workers, and collects their results. */
export class JobTable {
  /** Why each thread last died. */
  readonly causesOfDeath: unknown[] = [];
  /** Set while a tracer records this thread. */
  recorder: Recorder | undefined = undefined;
  /** How many of its slots hold portable jobs. */
  portables = 0;
  slotsInUse = 0;
  /** The submit queues that have a backlog. */
  readonly congested = new Set<SubmitQueue>();
  private readonly sharedState: SharedState;
  private readonly slots: Slots;
  private readonly threadState: ThreadState;
  private readonly entries: Entry[] = [];
  private readonly vacant: Entry[] = [];
  private deathsSeen: number;

  constructor(
    private readonly transport: Transport,
    thread: number,
    private readonly ports: Ports,
  ) {
    const { sharedState } = transport;
    this.sharedState = sharedState;
    this.slots = sharedState.slots;
    this.threadState = sharedState.threads[thread];
    this.deathsSeen = sharedState.deaths.value;
    this.inheritSlots();
    ports.on("result", ({ slot, generation, ending, packet }) => this.onResult(slot, generation, ending, packet));
    ports.on("resultNatives", (message) => this.onResult(...message));
  }

  /** The runner may not have handed the slot back yet, but the job is over. */
  private onResult(slot: number, generation: number, ending: Ending, posted: Packet | unknown[]): void {
    const entry: Entry | undefined = this.entries[slot - this.threadState.firstSlot];
    if (entry?.job === undefined || entry.generation !== generation) return;
    (entry.queue as SubmitQueue).slotsInUse--;
    entry.queue = undefined;
    this.settle(entry, ending, posted);
    this.collectIfOver(entry);
    this.refill();
  }

  /** A queue gets a slot only while it holds fewer than are free, so that none starves another. */
  hasRoom(queue: SubmitQueue): boolean {
    return queue.slotsInUse < this.threadState.slotCount - this.slotsInUse;
  }

  /** With `sendsAhead`, the natives of a job that is bound to a worker go there now, unless it has to wait for a slot. */
  submit(job: Job<unknown>, queue: SubmitQueue, sendsAhead: boolean): void {
    if (queue.backlog.size === 0 && this.hasRoom(queue)) this.publish(job, queue, sendsAhead);
    else {
      queue.backlog.push(job);
      this.congested.add(queue);
    }
  }

  holdsPortable(slot: number): boolean {
    return this.entries[slot - this.threadState.firstSlot].portable;
  }

  /** Lets go of a job that has settled before its slot has come back. */
  disown(slot: number): void {
    this.entries[slot - this.threadState.firstSlot].job = undefined;
  }

  /** Lets go of the backlogs, once every job in them has settled. */
  clearBacklogs(): void {
    for (const { backlog } of this.congested) while (backlog.size > 0) backlog.pop();
    this.congested.clear();
  }

  /**
   * Frees the slot of a job that nobody has claimed. Returns the job, unless it has been aborted. The caller `holdsHint` if
   * it has taken one from the queue.
   */
  takeBack(slot: number, holdsHint = false): Job<unknown> | undefined {
    const entry = this.entries[slot - this.threadState.firstSlot];
    if (!holdsHint) entry.hasStrayHints = true;
    if (!this.slots.takeBack(slot, !entry.hasStrayHints)) return undefined;
    if (entry.job !== undefined) this.recorder?.note(EventKind.Claim, jobKeyOf(slot, entry.generation));
    const job = this.vacate(entry);
    if (this.congested.size > 0) this.refill();
    return job;
  }

  /** Settles the jobs that are over, and gives their slots to the backlog. */
  collect(): void {
    const deaths = this.sharedState.deaths.value;
    if (deaths !== this.deathsSeen) {
      this.deathsSeen = deaths;
      // The cause of a death is posted before the reaping.
      this.ports.drain();
      this.recover();
    }
    const { finished } = this.threadState;
    for (let index = finished.pop(); index >= 0; index = finished.pop()) {
      // What the job has printed comes before its result, which may end the process.
      this.ports.drain();
      this.collectIfOver(this.entries[index]);
    }
    if (this.congested.size > 0) this.refill();
  }

  /** Every job that has not settled and does not run on this thread. */
  jobs(): Job<unknown>[] {
    const jobs = this.entries.flatMap(({ job }) => job ?? []);
    for (const { backlog } of this.congested) for (let i = 0; i < backlog.size; i++) jobs.push(backlog.at(i));
    return jobs.filter((job) => !job.settled);
  }

  /** The jobs that have a slot, by job key. */
  jobKeys(): Map<number, Job<unknown>> {
    return new Map(
      this.entries.flatMap(({ job, slot, generation }) => (job ? [[jobKeyOf(slot, generation), job]] : [])),
    );
  }

  private newEntry(): Entry {
    const entry = new Entry(this.threadState.firstSlot + this.entries.length);
    if (this.entries.push(entry) > this.threadState.slotsTouched.value) this.threadState.slotsTouched.increment();
    return entry;
  }

  private publish(job: Job<unknown>, queue: SubmitQueue, sendsAhead: boolean): void {
    const { slots } = this;
    const entry = this.vacant.pop() ?? this.newEntry();
    const { slot } = entry;
    slots.fill(slot, job.code, job.level, job.spawnedAt);
    if (job.args === undefined || !slots.writeIntegers(slot, job.args)) job.encodeArguments(slot);
    entry.inUse = true;
    entry.portable = job.args === undefined && job.recordBytes > 0;
    if (entry.portable) this.portables++;
    entry.job = job;
    entry.queue = queue;
    job.slot = slot;
    queue.slotsInUse++;
    this.slotsInUse++;
    // Jobs for one worker keep their order, so none of them is handed back.
    entry.generation = slots.publish(slot, job.thread, job.thread !== 0, entry.hasStrayHints);
    this.recorder?.note(EventKind.Offer, jobKeyOf(slot, entry.generation), job.name);
    entry.sentAhead = sendsAhead && (job.payload as Payload).packet.natives.length > 0;
    this.sharedState.offer(slot, queue.id, queue.thread, entry.sentAhead);
    if (entry.sentAhead) this.sendAhead(entry, job);
  }

  /** Nothing has tried to copy these natives yet. */
  private sendAhead(entry: Entry, job: Job<unknown>): void {
    try {
      this.sendNatives(entry, job.thread);
    } catch (error) {
      this.sharedState.abort(entry.slot);
      this.sharedState.threads[job.thread].eventCount.notify();
      job.refuseArguments(error);
    }
  }

  /** Its runner must wait this time, or with an owner that seldom ticks it could be handed back for ever. */
  private republish(entry: Entry, job: Job<unknown>): void {
    const thread = this.hasBeenPolled(entry) ? 0 : job.thread;
    entry.generation = this.slots.publish(entry.slot, thread, true, entry.hasStrayHints);
    this.offerAgain(entry);
  }

  private offerAgain(entry: Entry): void {
    const { slot, queue } = entry;
    const level = this.slots.getShort(slot, ShortField.Level);
    if (this.hasBeenPolled(entry)) this.sharedState.offer(slot, queueId(Source.Woken, level), 0);
    else if (queue !== undefined) this.sharedState.offer(slot, queue.id, queue.thread);
  }

  /** Whether it is a portable job that has begun, and so is bound to no worker. */
  private hasBeenPolled({ slot }: Entry): boolean {
    return this.slots.getShort(slot, ShortField.LastRunner) !== 0;
  }

  private vacate(entry: Entry): Job<unknown> | undefined {
    const { job, queue } = entry;
    if (job !== undefined) job.slot = -1;
    if (queue !== undefined) queue.slotsInUse--;
    if (entry.portable) this.portables--;
    entry.inUse = false;
    entry.job = entry.queue = undefined;
    this.slotsInUse--;
    this.vacant.push(entry);
    return job;
  }

  private refill(): void {
    for (const queue of this.congested) {
      while (queue.backlog.size > 0 && this.hasRoom(queue)) {
        const job = queue.backlog.shift();
        if (!job.settled) this.publish(job, queue, false);
      }
      if (queue.backlog.size === 0) this.congested.delete(queue);
    }
  }

  private collectIfOver(entry: Entry): void {
    const { slots } = this;
    const { slot, job } = entry;
    const state = slots.state(slot);
    if (!entry.inUse) return;
    if (job === undefined) {
      if (isOver(state)) this.vacate(entry);
    } else if (!hasOutcome(state)) this.seeToRunner(entry, job, state);
    else {
      const place = slots.getShort(slot, ShortField.Place);
      const ending: Ending = slots.get(slot, Field.Code);
      if (place === Place.Integers) this.vacate(entry)?.finish(ending, slots.get(slot, Field.Payload + 1));
      // Otherwise the message's arrival comes back here.
      else if (place < Place.Natives) this.settle(entry, ending);
    }
  }

  /** Settles a job with what its runner has written or `posted`. If all of it is in the slot, that is given up. */
  private settle(entry: Entry, ending: Ending, posted?: Packet | unknown[]): void {
    const job = entry.job as Job<unknown>;
    let outcome: unknown;
    try {
      outcome = readOutcome(this.transport, entry.slot, job.payload, posted);
    } catch (error) {
      outcome = outcomeCloneError(job.name, ending, error);
      ending = Ending.Failed;
    }
    if (posted === undefined) this.vacate(entry);
    else {
      // Now, since a fork that has failed may settle only after its slot has come back.
      this.disown(job.slot);
      job.slot = -1;
    }
    job.finish(ending, outcome);
  }

  /** The job has no outcome. Its runner may be waiting for the arguments, or have given up on them, or have died. */
  private seeToRunner(entry: Entry, job: Job<unknown>, state: number): void {
    const runner = threadOf(state);
    const cause = this.causesOfDeath[runner];
    if (!isOver(state)) {
      // A new runner may ask before its port has arrived here, and then `recover` comes back to this.
      const asks = isStalled(state) && !entry.sentAhead && job.payload?.packet.natives.length;
      if (asks && this.ports.reaches(runner) && this.slots.resume(entry.slot)) this.sendNatives(entry, runner);
    } else if (isAborted(state) && (isStalled(state) || isKill(cause)))
      this.vacate(entry)?.finish(Ending.Cancelled, undefined);
    else if (!isStalled(state))
      this.vacate(entry)?.finish(Ending.Failed, crashError(runner, `while it ran ${job.name}`, cause));
    else if (entry.sentAhead) this.vacate(entry)?.finish(Ending.Failed, this.argumentsLost(job));
    else this.republish(entry, job);
  }

  private sendNatives({ job, slot, generation }: Entry, runner: number): void {
    const { natives, transfer } = ((job as Job<unknown>).payload as Payload).packet;
    this.ports.send(runner, "natives", [slot, generation, natives], transfer.splice(0));
  }

  /** Thread 0: fails the jobs whose natives have died with a worker. That has been reaped, and not yet replaced. */
  failSentTo(thread: number): void {
    for (const { job, slot, sentAhead } of this.entries) {
      if (!sentAhead || job?.thread !== thread) continue;
      this.takeBack(slot)?.finish(Ending.Failed, this.argumentsLost(job));
    }
  }

  private argumentsLost({ thread, name }: Job<unknown>): Error {
    return crashError(thread, `after it had been sent the arguments of ${name}`, this.causesOfDeath[thread]);
  }

  /** Checks every job. A worker may have died after finishing one and before saying so, or after taking a hint. */
  recover(): void {
    const hints = new Map<SubmitQueue, Set<number>>();
    for (const entry of this.entries) {
      this.collectIfOver(entry);
      const { queue, slot } = entry;
      if (queue === undefined) continue;
      if (!hints.has(queue)) hints.set(queue, this.hintsIn(queue));
      if (hints.get(queue)?.has(slot) || statusOf(this.slots.state(slot)) !== SlotStatus.Queued) continue;
      entry.hasStrayHints = true;
      this.offerAgain(entry);
    }
  }

  /** The slots that are in `queue`, or in those of woken portable jobs. */
  private hintsIn({ id, thread }: SubmitQueue): Set<number> {
    const queues = this.sharedState.threads[thread].queues.filter(
      (_, other) => other === id || (other & 3) === Source.Woken,
    );
    return new Set(queues.flatMap((queue) => queue.snapshot()));
  }

  /** A dead worker's forks may still be running elsewhere. Their slots stay in use until they are over. */
  private inheritSlots(): void {
    while (this.entries.length < this.threadState.slotsTouched.value) {
      const entry = this.newEntry();
      entry.inUse = entry.hasStrayHints = true;
      this.slotsInUse++;
      if (this.slots.takeBack(entry.slot, false) || statusOf(this.slots.state(entry.slot)) === SlotStatus.Free)
        this.vacate(entry);
      else this.collectIfOver(entry);
    }
  }
}
