import type { Clock } from "../../src/time/clock.js";
import type { Task } from "../executor/task/task.js";
import type { Observer } from "./observer.js";
import { Happening, type Tape } from "./trace-buffer.js";

/** Writes what one executor, or one thread of a pool, does onto a tape. */
export class Recorder implements Observer<Task<unknown>> {
  private isParked = false;

  constructor(
    private readonly tape: Tape,
    private readonly source: number,
    /** Real time, from the same origin on every thread. */
    private readonly clock: Clock,
  ) {}

  note(what: Happening, id: number, name?: string): void {
    this.tape.write(what, this.clock.now(), this.source, id, name);
  }

  spawned({ id, name, owner }: Task<unknown>): void {
    // A job's spawn is on the tape of the thread that offered it.
    if (owner === undefined) this.note(Happening.Spawn, id, name);
  }

  woken({ id, name, polls }: Task<unknown>): void {
    if (polls > 0) this.note(Happening.Wake, id, name);
  }

  pollBegan({ id, name }: Task<unknown>): void {
    this.note(Happening.PollBegin, id, name);
  }

  pollEnded({ id }: Task<unknown>): void {
    this.note(Happening.PollEnd, id);
  }

  parked(): void {
    this.isParked = true;
    this.note(Happening.Park, 0);
  }

  resumed(): void {
    if (this.isParked) this.note(Happening.Unpark, 0);
    this.isParked = false;
  }
}
