import { host } from "#host";
import { Watch } from "../../src/shared/wake/listener.js";
import type { Catalog } from "./job-registry.js";
import type { Board } from "./shared/shared-state.js";
import type { Job, JobHome } from "./submit/job.js";
import { Outbox } from "./submit/job-table.js";
import { Shares } from "./transport/buffer-registry.js";
import { Mesh } from "./transport/ports.js";

/** What every thread of a pool has, whether it only spawns jobs or runs them too. */
export abstract class Station implements JobHome {
  readonly mesh: Mesh;
  readonly shares: Shares;
  readonly outbox: Outbox;
  readonly watch: Watch;
  /** Set once the jobs have loaded, which is before any of them exists. */
  catalog!: Catalog;
  /** Jobs that this thread made and that have not settled. */
  pending = 0;
  /** In a worker: sends all that it has printed. */
  flushPrinted = (): void => {};
  private lastId = 0;
  private readonly failures: Job<unknown>[] = [];

  constructor(
    readonly board: Board,
    readonly thread: number,
    readonly debug: boolean,
  ) {
    this.mesh = new Mesh(board, thread, () => this.onLetter());
    this.shares = new Shares(board, thread, this.mesh);
    this.outbox = new Outbox(board, thread, this.mesh, this.shares);
    this.watch = new Watch(board.desks[thread].bell, () => this.onRing());
  }

  /** Passes on the failure of a job that nobody joined. */
  protected abstract report(job: Job<unknown>): void;

  protected onLetter(): void {}

  protected onRing(): void {
    this.mesh.drain();
    this.outbox.collect();
  }

  /** Counts a new job in, and returns its id. */
  protected admit(): number {
    this.pending++;
    return ++this.lastId;
  }

  revoke(slot: number): boolean {
    return this.board.abort(slot);
  }

  jobSettled(job: Job<unknown>): void {
    if (job.slot >= 0) this.outbox.disown(job.slot);
    if (--this.pending === 0) this.outbox.clearBacklogs();
  }

  afterTurn(callback: () => void): void {
    host.nextTurn(callback);
  }

  checkFailure(job: Job<unknown>): void {
    if (this.failures.push(job) === 1) host.nextTurn(() => this.reportFailures());
  }

  protected reportFailures(): void {
    for (const job of this.failures.splice(0)) if (job.takeUnseenFailure()) this.report(job);
  }
}
