import { host } from "#host";
import type { Decoder } from "../../../src/shared/codec/decode.js";
import { Ending, type Handle, type Owner } from "../../../src/task/handle.js";
import type { Realm, Task, TaskScheduler } from "../../executor/task/task.js";
import type { Timeline } from "../../executor/timers.js";
import { takeOrigin } from "../inspect/spawn-site.js";
import { Woken } from "../portable/portable-run.js";
import { Field, generationOf, isAborted, ticketOf } from "../shared/slots.js";
import type { Station } from "../thread-context.js";
import { findArguments, stowOutcome } from "../transport/payload.js";
import { movable } from "../transport/values.js";

const NO_NATIVES: unknown[] = [];

/** A job that this worker has claimed from a slot. It is the realm of the job's task, and of all that this spawns. */
export class Guest implements Realm, Owner {
  readonly scheduler: TaskScheduler;
  readonly timeline: Timeline;
  /** Its own, which the forks that stay on this worker share, so that an `enterWith` reaches no other job. */
  readonly asyncContext = host.captureAsyncContext();
  readonly code: number;
  readonly level: number;
  /** The thread that polled it last, if it is a portable job that has been woken. Otherwise 0. */
  readonly lastRunner: number;
  task: Task<unknown> | undefined = undefined;
  /** The part of the arguments that comes by message, once it has. */
  natives: unknown[] | undefined = NO_NATIVES;
  /** Its outcome goes by letter even if it fits the slot, and so arrives after its other letters. */
  postsOutcome = false;
  private reader: Decoder | undefined = undefined;
  private fetching = false;
  private stalled = false;
  private readonly owner: number;

  constructor(
    private readonly station: Station,
    { scheduler, timeline }: Realm,
    /** The worker's unfinished guests, of which this is one. */
    private readonly guests: Set<Guest>,
    readonly slot: number,
  ) {
    const { board } = station;
    this.scheduler = scheduler;
    this.timeline = timeline;
    this.code = board.slots.get(slot, Field.Code);
    this.level = board.slots.get(slot, Field.Level);
    this.lastRunner = board.slots.get(slot, Field.LastRunner);
    this.owner = board.ownerOf(slot);
    if (board.slots.get(slot, Field.Mailed) === 1) this.natives = undefined;
  }

  /** Whether its owner has asked for it to be dropped. Ask only before it is over. */
  get aborted(): boolean {
    return isAborted(this.station.board.slots.state(this.slot));
  }

  /** Whether all that it needs to start has arrived. If not, a letter will bring it. */
  prepare(): boolean {
    const { mesh, board, shares } = this.station;
    // The result may have to go back by this port.
    if (!mesh.reaches(this.owner)) return this.stall();
    if (this.natives === undefined) {
      this.stall();
      if (!this.fetching) mesh.send(this.owner, "fetch", { slot: this.slot, generation: this.generation });
      this.fetching = true;
      return false;
    }
    this.reader = findArguments(board.slots, this.slot, shares, this.natives);
    if (this.reader === undefined) return this.stall();
    if (this.stalled) board.slots.resume(this.slot);
    return true;
  }

  /** Only once, since a job whose owner has parted with the arguments cannot be published again. */
  private stall(): false {
    if (!this.stalled) this.station.board.slots.stall(this.slot);
    this.stalled = true;
    return false;
  }

  unload(): unknown[] {
    const reader = this.reader as Decoder;
    this.reader = this.natives = undefined;
    return this.station.debug ? takeOrigin(reader.list()) : reader.list();
  }

  childSettled(task: Handle<unknown>): void {
    task.markSeen();
    if (task.outcome === Woken) this.requeue();
    else this.finish(task.ending, task.ending === Ending.Cancelled ? undefined : task.outcome);
  }

  private requeue(): void {
    const { board, thread } = this.station;
    this.leave();
    board.slots.set(this.slot, Field.LastRunner, thread);
    board.requeue(this.slot, thread, this.level);
  }

  private leave(): void {
    this.guests.delete(this);
    this.task = undefined;
  }

  /** Hands the slot back to its owner. */
  finish(ending: Ending, outcome: unknown): void {
    const { board, catalog, mesh } = this.station;
    const { slot } = this;
    this.leave();
    this.station.flushPrinted();
    const packet = stowOutcome(board.slots, slot, catalog.names[this.code], ending, outcome, this.postsOutcome);
    if (packet !== undefined) {
      mesh.send(this.owner, "result", { slot, generation: this.generation, packet }, movable(packet));
    }
    board.finish(slot);
  }

  get jobName(): string {
    return this.station.catalog.names[this.code];
  }

  /** It comes from another worker. */
  get stolen(): boolean {
    const from = this.lastRunner || this.owner;
    return from !== 0 && from !== this.station.thread;
  }

  get ticket(): number {
    return ticketOf(this.slot, this.generation);
  }

  get generation(): number {
    return generationOf(this.station.board.slots.state(this.slot));
  }
}
