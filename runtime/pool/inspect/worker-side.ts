// A worker's side of dumps and traces. The other side is in inspector.ts.

import { Task } from "../../../src/task/task.js";
import type { Clock } from "../../../src/time/clock.js";
import { Recorder } from "../../diagnostics/recorder.js";
import { EventKind, TraceBuffer } from "../../diagnostics/trace-buffer.js";
import type { Scheduler } from "../../executor/scheduler.js";
import type { ThreadContext } from "../thread-context.js";
import type { DumpReply } from "../transport/ports.js";
import type { RunningJob } from "../worker/running-job.js";

/** Has a worker answer the requests of thread 0. */
export function answerInspector(
  context: ThreadContext,
  scheduler: Scheduler,
  runningJobs: ReadonlySet<RunningJob>,
  clock: Clock,
): void {
  const { ports, jobTable } = context;
  ports.on("dump", ({ request }) => {
    const reply: DumpReply = { tasks: scheduler.dump(), runningJobs: [], forks: [] };
    for (const { task, jobKey } of runningJobs) {
      if (task !== undefined) reply.runningJobs.push([task.id, jobKey]);
    }
    for (const [jobKey, { owner }] of jobTable.jobKeys()) {
      if (owner instanceof Task) reply.forks.push([jobKey, owner.id]);
    }
    ports.send(0, "answer", { request, reply });
  });
  ports.on("record", ({ request, traceBuffer, source }) => {
    if (jobTable.recorder !== undefined) scheduler.unobserve(jobTable.recorder);
    jobTable.recorder = traceBuffer && new Recorder(new TraceBuffer(traceBuffer), source, clock);
    if (jobTable.recorder !== undefined) scheduler.observe(jobTable.recorder);
    jobTable.recorder?.note(EventKind.Restart, 0);
    ports.send(0, "answer", { request });
  });
}
