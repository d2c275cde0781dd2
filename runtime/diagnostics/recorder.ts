import type { Observer } from "../../src/task/observer.js";
import type { Task } from "../../src/task/task.js";
import type { Clock } from "../../src/time/clock.js";
import { EventKind, type TraceBuffer } from "./trace-buffer.js";

/** Writes what one executor, or one thread of a pool, does into a trace buffer. */
export class Recorder implements Observer {
  private isParked = false;

  constructor(
    private readonly traceBuffer: TraceBuffer,
    private readonly source: number,
    /** Real time, from the same origin on every thread. */
    private readonly clock: Clock,
  ) {}

  note(what: EventKind, id: number, name?: string): void {
    this.traceBuffer.write(what, this.clock.now(), this.source, id, name);
  }

  spawned({ id, name, owner }: Task): void {
    // A job's spawn is in the trace buffer of the thread that offered it.
    if (owner === undefined) this.note(EventKind.Spawn, id, name);
  }

  woken({ id, name, polls }: Task): void {
    if (polls > 0) this.note(EventKind.Wake, id, name);
  }

  pollBegan({ id, name }: Task): void {
    this.note(EventKind.PollBegin, id, name);
  }

  pollEnded({ id }: Task): void {
    this.note(EventKind.PollEnd, id);
  }

  parked(): void {
    this.isParked = true;
    this.note(EventKind.Park, 0);
  }

  resumed(): void {
    if (this.isParked) this.note(EventKind.Unpark, 0);
    this.isParked = false;
  }
}
