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
  /** Wakers and keys, of which those from `start` up to `end` wait. */
  private readonly entries: (Waker | number)[] = [];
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
    return this.push(key === undefined ? waker : key);
  }

  /** The same for a task of this phase. */
  defer(task: Task): number {
    return this.push(this.defers === true && task.defer() ? task.key : task);
  }

  private push(entry: Waker | number): number {
    const { entries, end } = this;
    if (end < entries.length) entries[end] = entry;
    else entries.push(entry);
    this.end = end + 1;
    return end;
  }

  replace(place: number, waker: Waker): void {
    const entry = this.entries[place];
    if (typeof entry === "number") this.live.at(entry)?.undefer();
    this.entries[place] = waker;
  }

  reclaim(place: number, task: Task, branch: Waker): void {
    if (typeof this.entries[place] === "number" || this.entries[place] === task) this.replace(place, branch);
  }

  recall(task: Task): void {
    for (; this.indexed < this.end; this.indexed++) {
      const entry = this.entries[this.indexed];
      if (typeof entry === "number") this.places[entry] = this.indexed;
    }
    const place = this.places[task.key];
    if (!(place >= this.start && place < this.end) || this.entries[place] !== task.key) return;
    this.entries[place] = task;
    task.undefer();
  }

  /** Wakes them all. `queue` is that of the phase. */
  wakeAll(queue: RunQueue): void {
    const { entries, end } = this;
    for (let place = this.start; place < end; ) {
      const entry = entries[place];
      if (typeof entry === "number") place = queue.pushKeys(entries, place, end);
      else {
        this.start = ++place;
        entry.wake();
      }
    }
    this.clear();
  }

  /** Moves them all, of which none may be deferred, to `at` in `into`. Returns where they end there. */
  moveAll(into: Waker[], at: number): number {
    for (let place = 0; place < this.end; place++) into[at++] = this.entries[place] as Waker;
    this.clear();
    return at;
  }

  private clear(): void {
    if (this.entries.length > this.end) this.entries.length = this.end;
    this.start = this.end = this.indexed = 0;
  }
}
