// Thread 0's side of dumps and traces. It asks by letter, and never waits long: a worker may be stuck.

import { clearTimeout, performance, setTimeout } from "#host";
import { Recorder } from "../../diagnostics/recorder.js";
import type { Tape } from "../../diagnostics/trace-buffer.js";
import { LONGEST_TIMEOUT_MS } from "../../host/host.js";
import { Field, generationOf, Phase, phaseOf, threadOf, ticketOf } from "../shared/slots.js";
import type { Job } from "../submit/job.js";
import type { Station } from "../thread-context.js";
import type { Testimony } from "../transport/ports.js";
import type { PoolDump, PoolTaskInfo, WorkerDump } from "./dump.js";

/** How long a worker has to answer, unless the caller says. */
export const ANSWER_MS = 1000;

interface Inquiry {
  readonly thread: number;
  send(): void;
  end(testimony?: Testimony): void;
}

/** Asks a pool's workers what they are doing, and has them record it. */
export class Inspector {
  private readonly open = new Map<number, Inquiry>();
  private inquiries = 0;
  private recording: { tapes: readonly Tape[]; source: number } | undefined = undefined;

  constructor(
    private readonly station: Station,
    private readonly stateAt: (thread: number) => "starting" | "ready" | "gone",
  ) {
    station.mesh.on("answer", ({ inquiry, testimony }) => this.open.get(inquiry)?.end(testimony));
  }

  /** The threads of the workers. */
  get threads(): number[] {
    return this.station.board.desks.map((_, thread) => thread).slice(1);
  }

  async dump(timeoutMs: number): Promise<PoolDump> {
    const { mesh, outbox } = this.station;
    const testimonies = await this.askAll((thread, inquiry) => mesh.send(thread, "dump", { inquiry }), timeoutMs);
    const jobs = outbox.tickets();
    const parents = new Map<number, Pick<PoolTaskInfo, "owner" | "ownerWorker">>();
    for (const [ownerWorker, testimony] of testimonies.entries()) {
      for (const [ticket, owner] of testimony?.forks ?? []) parents.set(ticket, { owner, ownerWorker });
    }
    const taken = this.takenJobs(jobs);
    const workers = testimonies.map((testimony, worker): WorkerDump => {
      const tickets = new Map(testimony?.guests);
      const tasks = (testimony?.tasks ?? []).map((task): PoolTaskInfo => {
        const ticket = tickets.get(task.id) ?? -1;
        const name = jobs.get(ticket)?.name ?? task.name;
        return { ...task, name, ownerWorker: task.owner === undefined ? undefined : worker, ...parents.get(ticket) };
      });
      const known = this.stateAt(worker + 1);
      const state = testimony !== undefined ? "live" : known === "ready" ? "stuck" : known;
      return { state, tasks, jobs: state === "gone" ? [] : taken[worker] };
    });
    const { slots } = this.station.board;
    const isQueued = ({ slot }: Job<unknown>): boolean => slot < 0 || phaseOf(slots.state(slot)) === Phase.Queued;
    return { workers, queued: outbox.jobs().filter(isQueued).length };
  }

  /** Has thread `i` write to `tapes[i]`, from when the promise resolves. */
  async record(tapes: readonly Tape[], source: number): Promise<void> {
    this.recording = { tapes, source };
    this.station.outbox.recorder = new Recorder(tapes[0], source, performance);
    await this.askAll((thread, inquiry) => this.brief(thread, inquiry), ANSWER_MS);
  }

  get isRecording(): boolean {
    return this.recording !== undefined;
  }

  stopRecording(): void {
    this.recording = this.station.outbox.recorder = undefined;
    for (const thread of this.threads) this.brief(thread);
  }

  /** A new worker takes over the tape of the one before, and the questions that this left unanswered. */
  welcome(thread: number): void {
    if (this.isRecording) this.brief(thread);
    for (const inquiry of this.open.values()) if (inquiry.thread === thread) inquiry.send();
  }

  /** Tells the worker at `thread` which tape to write to, if any. */
  private brief(thread: number, inquiry = 0): void {
    const tape = this.recording?.tapes[thread].buffer as SharedArrayBuffer | undefined;
    this.station.mesh.send(thread, "record", { inquiry, tape, source: this.recording?.source ?? 0 });
  }

  private askAll(
    ask: (thread: number, inquiry: number) => void,
    timeoutMs: number,
  ): Promise<(Testimony | undefined)[]> {
    return Promise.all(this.threads.map((thread) => this.ask(thread, ask, timeoutMs)));
  }

  private ask(
    thread: number,
    send: (thread: number, inquiry: number) => void,
    timeoutMs: number,
  ): Promise<Testimony | undefined> {
    return new Promise((resolve) => {
      if (this.stateAt(thread) === "gone") return resolve(undefined);
      const inquiry = ++this.inquiries;
      const end = (testimony?: Testimony): void => {
        clearTimeout(timer);
        this.open.delete(inquiry);
        resolve(testimony);
      };
      const giveUp = (): void => {
        // This thread may have been too busy to hear the answer.
        this.station.mesh.drain();
        end();
      };
      const timer = setTimeout(giveUp, Math.min(timeoutMs, LONGEST_TIMEOUT_MS));
      this.open.set(inquiry, { thread, end, send: () => send(thread, inquiry) });
      send(thread, inquiry);
    });
  }

  /** By worker, from the slots. */
  private takenJobs(own: Map<number, Job<unknown>>): string[][] {
    const { board, catalog } = this.station;
    const taken = this.threads.map((): string[] => []);
    for (const { firstSlot, slotsTouched } of board.desks) {
      for (let slot = firstSlot, end = firstSlot + slotsTouched.value; slot < end; slot++) {
        const state = board.slots.state(slot);
        if (phaseOf(state) !== Phase.Running) continue;
        const job = own.get(ticketOf(slot, generationOf(state)));
        taken[threadOf(state) - 1].push(job?.label ?? `a fork of ${catalog.names[board.slots.get(slot, Field.Code)]}`);
      }
    }
    return taken;
  }
}
