// A worker's side of dumps and traces. The other side is in inspector.ts.

import type { Clock } from "../../../src/time/clock.js";
import { Recorder } from "../../diagnostics/recorder.js";
import { Happening, Tape } from "../../diagnostics/trace-buffer.js";
import type { Scheduler } from "../../executor/scheduler.js";
import { Task } from "../../executor/task/task.js";
import type { Station } from "../thread-context.js";
import type { Testimony } from "../transport/ports.js";
import type { Guest } from "../worker/running-job.js";

/** Has a worker answer the inquiries of thread 0. */
export function bearWitness(station: Station, scheduler: Scheduler, guests: ReadonlySet<Guest>, clock: Clock): void {
  const { mesh, outbox } = station;
  mesh.on("dump", ({ inquiry }) => {
    const testimony: Testimony = { tasks: scheduler.dump(), guests: [], forks: [] };
    for (const { task, ticket } of guests) {
      if (task !== undefined) testimony.guests.push([task.id, ticket]);
    }
    for (const [ticket, { owner }] of outbox.tickets()) {
      if (owner instanceof Task) testimony.forks.push([ticket, owner.id]);
    }
    mesh.send(0, "answer", { inquiry, testimony });
  });
  mesh.on("record", ({ inquiry, tape, source }) => {
    if (outbox.recorder !== undefined) scheduler.unobserve(outbox.recorder);
    outbox.recorder = tape && new Recorder(new Tape(tape), source, clock);
    if (outbox.recorder !== undefined) scheduler.observe(outbox.recorder);
    outbox.recorder?.note(Happening.Restart, 0);
    mesh.send(0, "answer", { inquiry });
  });
}
