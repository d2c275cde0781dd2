// Protocol. One word is idle, running or done. A compare-and-swap from idle to running gives one caller the turn. It
// alone writes the word next: done if its initialiser completed, and idle if that threw or was dropped.
//
// Why no wake-up is lost. An attempt fails only if the word was running after the waiter read the event count, and the
// end of every turn is followed by a notification.

import { dropSafely } from "../../future/current.js";
import { track } from "../../future/debug-hooks.js";
import { describe, waitsOn } from "../../future/describe.js";
import { Future } from "../../future/future.js";
import { checkNotAsync, isWork, ownReturned } from "../../future/own.js";
import { type Context, Pending, type Poll, type Pollable } from "../../future/poll.js";
import { checkFunction } from "../../util/checks.js";
import { LINE_BYTES } from "../memory.js";
import { type Layout, Region } from "../region.js";
import { EventCount } from "../wake/event-count.js";
import { LocalEventCount } from "../wake/local-waiters.js";
import { SharedWait, stillPending } from "../wake/wait.js";

const STATE = EventCount.WORDS;

const enum State {
  Idle = 0,
  Running = 1,
  Done = 2,
}

const LAYOUT: Layout = { kind: "SharedOnce", bodyBytes: () => LINE_BYTES };

/**
 * Runs an initialiser once among all threads. It keeps no value: the initialiser writes to shared memory, and whoever
 * has waited for it sees those writes. If a thread dies inside its initialiser, the others wait for good.
 */
export class SharedOnce {
  /** Send this to another thread, and open it there with `SharedOnce.from`. */
  readonly buffer: SharedArrayBuffer;
  readonly #turns: Turns;

  /** Opens the object whose `.buffer` this is. */
  static from(buffer: SharedArrayBuffer): SharedOnce {
    return new SharedOnce(Region.open(LAYOUT, buffer));
  }

  /** One whose initialiser is yet to run. */
  constructor();
  /** @internal */
  constructor(region: Region);
  constructor(given?: Region) {
    const region = Region.givenOrNew(LAYOUT, given);
    this.buffer = region.buffer;
    this.#turns = new Turns(region);
  }

  /** Whether an initialiser has completed. */
  get initialized(): boolean {
    return this.#turns.done;
  }

  /**
   * Waits until an initialiser has completed, runs `init` if nobody else is running one, and says whether it did. If
   * `init` returns a future or a coroutine, that is part of it. If it fails, its caller alone gets the error.
   * Cancel-safe: after a failure or a drop, another waiter runs its own.
   */
  run(init: () => unknown): Future<boolean> {
    return track("SharedOnce.run", new Run(this.#turns, checkNotAsync(checkFunction(init, "SharedOnce.run: init"))));
  }

  /** Like `run`, but blocks the thread, and `init` is a plain function. */
  runSync(init: () => unknown): boolean {
    checkFunction(init, "SharedOnce.runSync: init");
    if (!this.#turns.wait().block("SharedOnce.runSync")) return false;
    let next = State.Idle;
    try {
      if (isWork(init())) {
        throw new TypeError(
          "SharedOnce.runSync: init returned a future, a coroutine or a promise, which nothing would wait for. " +
            "Use run(init), or make init a plain function.",
        );
      }
      next = State.Done;
      return true;
    } finally {
      this.#turns.end(next);
    }
  }
}

/** The right to run an initialiser. */
class Turns {
  private readonly eventCount: LocalEventCount;
  private readonly words: Int32Array;

  constructor(region: Region) {
    this.eventCount = new LocalEventCount(region);
    this.words = region.line();
  }

  get done(): boolean {
    return Atomics.load(this.words, STATE) === State.Done;
  }

  /** Gives true with the turn, or false once there is no need for one. */
  wait(): SharedWait<boolean> {
    return new SharedWait(this.eventCount, "another initialiser of a SharedOnce", (): Poll<boolean> => {
      const found = Atomics.compareExchange(this.words, STATE, State.Idle, State.Running);
      return found === State.Running ? Pending : found === State.Idle;
    });
  }

  end(next: State): void {
    Atomics.store(this.words, STATE, next);
    this.eventCount.notify();
  }
}

class Run extends Future<boolean> {
  private readonly turn: SharedWait<boolean>;
  /** What the initialiser returned, while that is pending. */
  private work: Pollable<unknown> | undefined = undefined;

  constructor(
    private readonly turns: Turns,
    private readonly init: () => unknown,
  ) {
    super();
    this.turn = turns.wait();
  }

  poll(ctx: Context): Poll<boolean> {
    const hasTurn = this.work !== undefined || this.turn.poll(ctx);
    if (hasTurn !== true) return hasTurn;
    try {
      this.work ??= this.start();
      if (this.work?.poll(ctx) === Pending) return stillPending(this);
    } catch (error) {
      this.end(State.Idle);
      throw error;
    }
    this.end(State.Done);
    return true;
  }

  override drop(): void {
    this.turn.drop();
    if (this.work === undefined) return;
    // The initialiser cleans up before the next may begin.
    dropSafely(this.work);
    this.end(State.Idle);
  }

  private start(): Pollable<unknown> | undefined {
    const { init } = this;
    const returned = init();
    return isWork(returned) ? ownReturned(returned, "SharedOnce.run: init") : undefined;
  }

  private end(next: State): void {
    this.work = undefined;
    this.turns.end(next);
  }

  [waitsOn](now: number): string {
    return describe(this.work ?? this.turn, now);
  }
}
