import { clearInterval, clearTimeout, performance, setInterval, setTimeout } from "#host";
import { threads } from "#threads";
import { show } from "../../../src/util/checks.js";
import type { WorkerLike } from "../../host/worker.js";
import { crashError, type WorkerCrashedError } from "../errors.js";
import type { Station } from "../thread-context.js";
import type { Letters } from "../transport/ports.js";
import { openError, packError } from "../transport/values.js";
import type { Briefing } from "../worker/worker.js";

/** After this many workers in a row have died young without running a job, their place stays empty. */
const MOST_FALSE_STARTS = 3;
const YOUNG_MS = 10_000;
/** How long a worker that is asked to quit may take, unless it says that it is still writing. */
const QUIT_MS = 1000;

/** What a crew is told, and whom it tells. */
export interface CrewOptions {
  module: string | undefined;
  debug: Briefing["debug"];
  startTimeoutMs: number;
  createWorker(): WorkerLike;
  /** A worker has been started at `thread`, and can be sent letters. */
  onHire(thread: number): void;
  /** A worker has died, and no job has failed to say so. */
  onQuietDeath(error: WorkerCrashedError): void;
  /** No worker will be at `thread` again. */
  onVacancy(thread: number, error: WorkerCrashedError): void;
}

interface Member {
  readonly worker: WorkerLike;
  readonly born: number;
  readonly jobsBefore: number;
  readonly falseStarts: number;
  readonly startTimer: ReturnType<typeof setTimeout> | undefined;
  ready: boolean;
  /** Why it is being terminated. */
  verdict?: unknown;
}

/** Starts a pool's workers, buries and replaces those that die, and stops them at the end. */
export class Crew {
  /** By thread. */
  private readonly members: (Member | undefined)[] = [];
  /** By thread, the latest to have been there. */
  private readonly workers: WorkerLike[] = [];
  /** For each worker that has not exited, its exit. */
  private readonly exits = new Map<WorkerLike, Promise<void>>();
  /** The workers that have output under way. */
  private readonly writing = new Set<WorkerLike>();
  private names: string[] | undefined = undefined;
  private starting: { resolve(): void; reject(cause: unknown): void } | undefined = undefined;
  private stopping: Promise<void> | undefined = undefined;

  constructor(
    private readonly station: Station,
    private readonly options: CrewOptions,
  ) {
    station.mesh.on("ready", (_, thread) => this.onReady(thread));
    station.mesh.on("quitting", (_, thread) => this.dismiss(thread));
    station.mesh.on("printed", (printed, thread) => {
      threads.print(this.workers[thread], printed, () => station.mesh.send(thread, "confirmed", {}));
    });
    station.mesh.on("writing", ({ pending }, thread) => {
      const worker = this.workers[thread];
      this.writing[pending ? "add" : "delete"](worker);
      threads.keepAlive(worker, pending);
    });
    station.mesh.on("dying", ({ packet }, thread) => {
      this.dismiss(thread);
      this.onDeath(thread, openError(packet));
    });
  }

  /** Starts every worker. Rejects with the cause if one of them dies first. */
  start(): Promise<void> {
    return new Promise((resolve, reject) => {
      this.starting = { resolve, reject };
      for (let thread = 1; thread < this.station.board.desks.length; thread++) this.hire(thread, 0);
    });
  }

  /** Whether there is a worker at `thread` that is meant to go on, and whether it has loaded the jobs. */
  stateAt(thread: number): "starting" | "ready" | "gone" {
    const member = this.stopping === undefined ? this.members[thread] : undefined;
    if (member === undefined) return "gone";
    return member.ready ? "ready" : "starting";
  }

  /** Workers are ready once they know the names of the jobs. */
  announce(names: string[]): void {
    this.names = names;
    this.station.mesh.sendToWorkers("names", { names });
  }

  /** Ends every worker: at once, or if `gently` after asking it to quit. A later call can only hasten that. */
  stop(gently: boolean): Promise<void> {
    if (gently) this.station.mesh.sendToWorkers("quit", {});
    else this.terminate();
    this.stopping ??= this.awaitExits();
    return this.stopping;
  }

  private terminate(): void {
    for (const worker of this.exits.keys()) threads.terminate(worker);
  }

  private dismiss(thread: number): void {
    const member = this.members[thread];
    if (member !== undefined) threads.dismiss(member.worker);
  }

  private async awaitExits(): Promise<void> {
    for (const member of this.members) clearTimeout(member?.startTimer);
    // It also keeps the process alive for the exits, which the workers do not.
    const timer = setInterval(() => {
      this.station.mesh.drain();
      for (const worker of this.exits.keys()) if (!this.writing.has(worker)) threads.terminate(worker);
    }, QUIT_MS);
    await Promise.all(this.exits.values());
    clearInterval(timer);
    for (let thread = 1; thread < this.members.length; thread++) this.station.mesh.disconnect(thread);
  }

  private hire(thread: number, falseStarts: number): void {
    const { board, mesh, shares } = this.station;
    const worker = this.options.createWorker();
    if (typeof worker?.postMessage !== "function" || typeof worker.terminate !== "function") {
      throw new TypeError(`createWorker must return a new Worker, at once, not ${show(worker)}.`);
    }
    const incarnation = board.desks[thread].incarnation.value;
    const member: Member = {
      worker,
      falseStarts,
      born: performance.now(),
      jobsBefore: this.jobsRunAt(thread),
      startTimer: this.timeStart(thread, incarnation),
      ready: false,
    };
    const peers = this.connect(thread);
    this.members[thread] = member;
    this.workers[thread] = worker;
    const { module, debug } = this.options;
    const { timeOrigin } = performance;
    const briefing: Briefing = { memory: board.memory, thread, incarnation, peers, module, timeOrigin, debug };
    const exit = new Promise<void>((resolve) => {
      const ports = peers.map(({ port }) => port);
      threads.adopt(worker, briefing, ports, (cause) => {
        this.exits.delete(worker);
        this.writing.delete(worker);
        resolve();
        // Its last words know the cause best.
        mesh.drain();
        if (this.members[thread] === member) this.onDeath(thread, member.verdict ?? cause);
      });
    });
    this.exits.set(worker, exit);
    shares.introduce(thread);
    this.options.onHire(thread);
    if (this.names !== undefined) mesh.send(thread, "names", { names: this.names });
  }

  /** Gives every other thread a port to `thread`, and returns the other ends. */
  private connect(thread: number): Letters["peer"][] {
    const { board, mesh } = this.station;
    const incarnation = board.desks[thread].incarnation.value;
    return board.desks.flatMap((desk, other) => {
      if (other !== 0 && this.members[other] === undefined) return [];
      const { port1, port2 } = new MessageChannel();
      if (other === 0) mesh.connect(thread, incarnation, port1);
      else mesh.send(other, "peer", { thread, incarnation, port: port1 }, [port1]);
      return { thread: other, incarnation: desk.incarnation.value, port: port2 };
    });
  }

  private timeStart(thread: number, incarnation: number): Member["startTimer"] {
    const ms = this.options.startTimeoutMs;
    const timer = setTimeout(() => {
      // This thread may have been too busy to hear that the worker is ready.
      this.station.mesh.drain();
      const member = this.members[thread];
      if (member === undefined || member.startTimer !== timer || member.ready) return;
      if (!this.station.board.decideStart(thread, incarnation)) return;
      member.verdict = new Error(
        `The jobs did not load within ${ms} ms (startTimeoutMs). Does their module hang, or the worker not call serve(jobs)?`,
      );
      this.starting?.reject(member.verdict);
      threads.terminate(member.worker);
    }, ms);
    if (this.starting === undefined) timer.unref?.();
    return timer;
  }

  private jobsRunAt(thread: number): number {
    return this.station.board.desks[thread].meter.read(0).jobs;
  }

  private onReady(thread: number): void {
    const member = this.members[thread];
    if (member === undefined) return;
    member.ready = true;
    clearTimeout(member.startTimer);
    if (!this.members.every((other) => other?.ready)) return;
    this.starting?.resolve();
    this.starting = undefined;
  }

  private onDeath(thread: number, cause: unknown): void {
    const { board, mesh, outbox } = this.station;
    const member = this.members[thread];
    if (member === undefined || this.stopping !== undefined) return;
    this.members[thread] = undefined;
    clearTimeout(member.startTimer);
    if (!member.ready) threads.terminate(member.worker);
    if (this.starting !== undefined) {
      this.starting.reject(cause);
      return;
    }
    mesh.disconnect(thread);
    outbox.causesOfDeath[thread] = cause;
    mesh.sendToWorkers("died", { thread, packet: packError(cause) });
    board.desks[thread].meter.setBusy(false, performance.now());
    const crashed = board.bury(thread);
    const diedYoung = performance.now() - member.born < YOUNG_MS && this.jobsRunAt(thread) === member.jobsBefore;
    this.replace(thread, !member.ready || diedYoung ? member.falseStarts + 1 : 0, cause);
    if (crashed === 0 && member.ready) this.options.onQuietDeath(crashError(thread, "between jobs", cause));
  }

  private replace(thread: number, falseStarts: number, cause: unknown): void {
    try {
      if (falseStarts >= MOST_FALSE_STARTS) throw cause;
      this.hire(thread, falseStarts);
    } catch (error) {
      this.options.onVacancy(thread, crashError(thread, "and could not be replaced", error));
    }
  }
}
