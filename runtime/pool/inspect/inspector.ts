// Thread 0's side of dumps and traces. It asks by message, and never waits long: a worker may be stuck.

import { clearTimeout, setTimeout } from "#host";
import { LONGEST_TIMEOUT_MS } from "../../../src/time/clock.js";
import { Recorder } from "../../diagnostics/recorder.js";
import type { TraceBuffer } from "../../diagnostics/trace-buffer.js";
import { performance } from "../../host/real-clock.js";
import { SlotStatus, statusOf, threadOf } from "../shared/slots.js";
import type { Job } from "../submit/job.js";
import type { ThreadContext } from "../thread-context.js";
import type { DumpReply } from "../transport/ports.js";
import type { PoolDump, PoolTaskInfo, WorkerDump } from "./dump.js";

/** How long a worker has to answer, unless the caller says. */
export const ANSWER_MS = 1000;

interface Request {
  readonly thread: number;
  send(): void;
  end(reply?: DumpReply): void;
}

/** Asks a pool's workers what they are doing, and has them record it. */
export class Inspector {
  private readonly open = new Map<number, Request>();
  private lastRequest = 0;
  private recording: { traceBuffers: readonly TraceBuffer[]; source: number } | undefined = undefined;

  constructor(
    private readonly context: ThreadContext,
    private readonly stateAt: (thread: number) => "starting" | "ready" | "gone",
  ) {
    context.ports.on("answer", ({ request, reply }) => this.open.get(request)?.end(reply));
  }

  /** The threads of the workers. */
  get threads(): number[] {
    return this.context.sharedState.threads.map((_, thread) => thread).slice(1);
  }

  async dump(timeoutMs: number): Promise<PoolDump> {
    const { ports, jobTable } = this.context;
    const replies = await this.askAll((thread, request) => ports.send(thread, "dump", { request }), timeoutMs);
    const jobs = jobTable.jobKeys();
    const parents = new Map<number, Pick<PoolTaskInfo, "owner" | "ownerWorker">>();
    for (const [ownerWorker, reply] of replies.entries()) {
      for (const [jobKey, owner] of reply?.forks ?? []) parents.set(jobKey, { owner, ownerWorker });
    }
    const taken = this.takenJobs(jobs);
    const workers = replies.map((reply, worker): WorkerDump => {
      const jobKeys = new Map(reply?.runningJobs);
      const tasks = (reply?.tasks ?? []).map((task): PoolTaskInfo => {
        const jobKey = jobKeys.get(task.id) ?? -1;
        const name = jobs.get(jobKey)?.name ?? task.name;
        return { ...task, name, ownerWorker: task.owner === undefined ? undefined : worker, ...parents.get(jobKey) };
      });
      const known = this.stateAt(worker + 1);
      const state = reply !== undefined ? "live" : known === "ready" ? "stuck" : known;
      return { state, tasks, jobs: state === "gone" ? [] : taken[worker] };
    });
    const { slots } = this.context.sharedState;
    const isQueued = ({ slot }: Job<unknown>): boolean => slot < 0 || statusOf(slots.state(slot)) === SlotStatus.Queued;
    return { workers, queued: jobTable.jobs().filter(isQueued).length };
  }

  /** Has thread `i` write to `traceBuffers[i]`, from when the promise resolves. */
  async record(traceBuffers: readonly TraceBuffer[], source: number): Promise<void> {
    this.recording = { traceBuffers, source };
    this.context.jobTable.recorder = new Recorder(traceBuffers[0], source, performance);
    await this.askAll((thread, request) => this.sendTraceBuffer(thread, request), ANSWER_MS);
  }

  get isRecording(): boolean {
    return this.recording !== undefined;
  }

  stopRecording(): void {
    this.recording = this.context.jobTable.recorder = undefined;
    for (const thread of this.threads) this.sendTraceBuffer(thread);
  }

  /** A new worker takes over the trace buffer of the one before, and the questions that this left unanswered. */
  onSpawn(thread: number): void {
    if (this.isRecording) this.sendTraceBuffer(thread);
    for (const request of this.open.values()) if (request.thread === thread) request.send();
  }

  /** Tells the worker at `thread` which trace buffer to write to, if any. */
  private sendTraceBuffer(thread: number, request = 0): void {
    const traceBuffer = this.recording?.traceBuffers[thread].buffer as SharedArrayBuffer | undefined;
    this.context.ports.send(thread, "record", { request, traceBuffer, source: this.recording?.source ?? 0 });
  }

  private askAll(
    ask: (thread: number, request: number) => void,
    timeoutMs: number,
  ): Promise<(DumpReply | undefined)[]> {
    return Promise.all(this.threads.map((thread) => this.ask(thread, ask, timeoutMs)));
  }

  private ask(
    thread: number,
    send: (thread: number, request: number) => void,
    timeoutMs: number,
  ): Promise<DumpReply | undefined> {
    return new Promise((resolve) => {
      if (this.stateAt(thread) === "gone") return resolve(undefined);
      const request = ++this.lastRequest;
      const end = (reply?: DumpReply): void => {
        clearTimeout(timer);
        this.open.delete(request);
        resolve(reply);
      };
      const giveUp = (): void => {
        // This thread may have been too busy to hear the answer.
        this.context.ports.drain();
        end();
      };
      const timer = setTimeout(giveUp, Math.min(timeoutMs, LONGEST_TIMEOUT_MS));
      this.open.set(request, { thread, end, send: () => send(thread, request) });
      send(thread, request);
    });
  }

  /** By worker, from the slots. */
  private takenJobs(own: Map<number, Job<unknown>>): string[][] {
    const { sharedState } = this.context;
    const taken = this.threads.map((): string[] => []);
    sharedState.forEachRunning((slot, state) =>
      taken[threadOf(state) - 1].push(this.context.labelOf(slot, state, own)),
    );
    return taken;
  }
}
