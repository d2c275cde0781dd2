// A worker's side of dumps and traces. The other side is in inspector.ts.

import { Task } from "../../../src/task/task.js";
import { Recorder } from "../../diagnostics/recorder.js";
import { EventKind, TraceBuffer } from "../../diagnostics/trace-buffer.js";
import type { DumpReply, Messages } from "../transport/ports.js";
import type { PoolWorker } from "../worker/worker.js";

/** Tells thread 0 of a worker's tasks. */
export function answerDump({ ports, jobTable, executor, dispatcher }: PoolWorker, { request }: Messages["dump"]): void {
  const reply: DumpReply = { tasks: executor.scheduler.dump(), runningJobs: [], forks: [] };
  for (const { task, jobKey } of dispatcher.runningJobs) {
    if (task !== undefined) reply.runningJobs.push([task.id, jobKey]);
  }
  for (const [jobKey, { owner }] of jobTable.jobKeys()) {
    if (owner instanceof Task) reply.forks.push([jobKey, owner.id]);
  }
  ports.send(0, "answer", { request, reply });
}

/** Has a worker record into a trace buffer, or stop recording. */
export function answerRecord(worker: PoolWorker, { request, traceBuffer, source }: Messages["record"]): void {
  const { ports, jobTable } = worker;
  const { scheduler } = worker.executor;
  if (jobTable.recorder !== undefined) scheduler.unobserve(jobTable.recorder);
  jobTable.recorder = traceBuffer && new Recorder(new TraceBuffer(traceBuffer), source, worker);
  if (jobTable.recorder !== undefined) scheduler.observe(jobTable.recorder);
  jobTable.recorder?.note(EventKind.Restart, 0);
  ports.send(0, "answer", { request });
}
