import type { Waker } from "../../src/future/poll.js";
import type { Deferrable, Deferrals, Runtime } from "../../src/task/runtime.js";
import type { Task } from "../../src/task/task.js";
import type { RunQueue } from "../executor/run-queue.js";
import type { Slab } from "../executor/slab.js";

/**
 * Who waits for the next run of a phase, in order. That is nearly every script in every frame, so this is an array and no
 * list of nodes, and a script that is its own waker, or the parent of its waker, is deferred: the run queues its key, and does
 * not touch the task.
 */
export class NextRun implements Deferrals {
  /** Counts its phase's frames, or its fixed steps. */
  runs = 0;
  /** Those from `start` up to `end` wait. An entry is a task's key, or the complement of an index in `wakers`. */
  private entries: number[] = [];
  private readonly wakers: Waker[] = [];
  private wakerCount = 0;
  private start = 0;
  private end = 0;
  /** By key: the place of a deferred task, for those before `indexed`. Only a `recall` needs it, and brings it up to date. */
  private readonly places: number[] = [];
  private indexed = 0;

  constructor(
    private readonly live: Slab<Task>,
    /** Not with `exactTime`, where the timers before a run may still wake a task. */
    private readonly defers: boolean,
  ) {}

  /** Returns a place, which until the run can be given another waker. */
  add(waker: Waker & Partial<Deferrable>, runtime: Runtime): number {
    const key =
      this.defers === true && waker.$defer !== undefined ? waker.$defer(runtime, this.runs, this.end) : undefined;
    return this.push(key === undefined ? this.keep(waker) : key);
  }

  /** The same for a task of this phase. */
  defer(task: Task): number {
    return this.push(this.defers === true && task.defer() ? task.key : this.keep(task));
  }

  /** Returns the entry that stands for `waker`. */
  private keep(waker: Waker): number {
    const { wakers, wakerCount } = this;
    if (wakerCount < wakers.length) wakers[wakerCount] = waker;
    else wakers.push(waker);
    return ~this.wakerCount++;
  }

  private push(entry: number): number {
    const { entries, end } = this;
    if (end < entries.length) entries[end] = entry;
    else entries.push(entry);
    this.end = end + 1;
    return end;
  }

  replace(place: number, waker: Waker): void {
    const entry = this.entries[place];
    if (entry < 0) this.wakers[~entry] = waker;
    else {
      this.live.at(entry)?.undefer();
      this.entries[place] = this.keep(waker);
    }
  }

  reclaim(place: number, task: Task, branch: Waker): void {
    const entry = this.entries[place];
    if (entry >= 0 || this.wakers[~entry] === task) this.replace(place, branch);
  }

  recall(task: Task): void {
    for (; this.indexed < this.end; this.indexed++) {
      const entry = this.entries[this.indexed];
      if (entry >= 0) this.places[entry] = this.indexed;
    }
    const place = this.places[task.key];
    if (place >= this.start && place < this.end && this.entries[place] === task.key) this.replace(place, task);
  }

  /** Wakes them all. `queue` is that of the phase. */
  wakeAll(queue: RunQueue): void {
    const { entries, end } = this;
    if (this.wakerCount === 0 && !queue.hasUndated()) this.entries = queue.exchange(entries, end);
    else {
      for (let place = this.start; place < end; place++) {
        const entry = entries[place];
        if (entry >= 0) queue.push(entry);
        else {
          this.start = place + 1;
          this.wakers[~entry].wake();
        }
      }
    }
    this.clear();
  }

  /** Moves them all, of which none may be deferred, to `at` in `into`. Returns where they end there. */
  moveAll(into: Waker[], at: number): number {
    for (let place = 0; place < this.end; place++) into[at++] = this.wakers[~this.entries[place]];
    this.clear();
    return at;
  }

  private clear(): void {
    if (this.wakers.length > this.wakerCount) this.wakers.length = this.wakerCount;
    this.start = this.end = this.indexed = this.wakerCount = 0;
  }
}
