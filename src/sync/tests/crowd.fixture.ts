// Drives a primitive's futures by hand, in a random order, with spurious polls, a new waker for each poll, and drops at
// any point. It fails by itself on a lost wake; each test adds what its primitive must conserve.

import assert from "node:assert/strict";
import fc from "fast-check";
import { type Context, type Future, Pending, type Pollable, type Waker } from "rouse";
import { manual } from "../../../runtime/executor/tests/probe.fixture.js";

interface Hooks<T> {
  /** Before the first poll. */
  arrive?(): void;
  done?(value: T, member: Member): void;
  failed?(error: any, member: Member): void;
  /** Before the drop. */
  dropped?(member: Member): void;
}

/** One future in a `Crowd`. */
export class Member {
  /** When its first poll came among those of the others. `Infinity` before. */
  arrival = Infinity;
  /** The waker of its latest poll was called. */
  woken = false;
  waker: Waker | undefined;

  constructor(
    readonly future: Pollable<unknown>,
    readonly hooks: Hooks<any>,
  ) {}

  get asleep(): boolean {
    return this.arrival !== Infinity && !this.woken;
  }
}

/** The unfinished futures of one run, and their clock. */
export class Crowd {
  readonly members: Member[] = [];
  readonly timers = new Set<{ time: number; waker: Waker }>();
  now = 0;
  droppedAfterWake = 0;
  private arrivals = 0;

  get asleep(): Member[] {
    return this.members.filter((member) => member.asleep);
  }

  add<T>(future: Pollable<T>, hooks: Hooks<T> = {}): Member {
    const member = new Member(future, hooks);
    this.members.push(member);
    return member;
  }

  poll(member: Member): void {
    const { asleep, hooks } = member;
    if (member.arrival === Infinity) {
      member.arrival = this.arrivals++;
      hooks.arrive?.();
    }
    const waker = {
      wake() {
        if (member.waker === waker) member.woken = true;
      },
    };
    member.waker = waker;
    member.woken = false;
    let finish: () => void;
    try {
      const value = member.future.poll(this.context(waker));
      if (value === Pending) return;
      finish = () => hooks.done?.(value, member);
    } catch (error) {
      if (hooks.failed === undefined) throw error;
      finish = () => hooks.failed!(error, member);
    }
    assert.ok(!asleep, "a future finished that nobody had woken");
    this.leave(member);
    finish();
  }

  drop(member: Member): void {
    if (member.woken) this.droppedAfterWake++;
    this.leave(member);
    member.hooks.dropped?.(member);
    member.future.drop?.();
  }

  /** Fails if `member` was served while one that came before it still waits for its turn. */
  assertInOrder(member: Member): void {
    assert.ok(!this.asleep.some((other) => other.arrival < member.arrival), "served out of order");
  }

  advance(ms: number): void {
    this.now += ms;
    for (const timer of this.timers)
      if (timer.time - 0.001 <= this.now && this.timers.delete(timer)) timer.waker.wake();
  }

  /** Polls until all are asleep, and then once more: any that finishes then has missed its wake. */
  settle(): void {
    const awake = () => this.members.find((member) => !member.asleep);
    for (let polls = 0; awake() !== undefined; polls++) {
      assert.ok(polls < 10_000, "the futures keep waking each other");
      this.poll(awake()!);
    }
    for (const member of this.asleep) this.poll(member);
    assert.equal(awake(), undefined);
  }

  private leave(member: Member): void {
    this.members.splice(this.members.indexOf(member), 1);
  }

  private context(waker: Waker): Context {
    return {
      waker,
      now: () => this.now,
      withWaker: (other) => this.context(other),
      wakeAt: (time) => {
        const timer = { time, waker };
        this.timers.add(timer);
        return { cancel: () => this.timers.delete(timer) };
      },
    };
  }
}

/** What a test adds to the crowd's own moves. */
interface Scenario {
  /** Each gets a random whole number. */
  moves: ((n: number) => unknown)[];
  /** Holds whenever all are asleep. */
  settled(): void;
  /** Runs last, after a `settled`. */
  end(): void;
}

/** Removes and returns the item that `n` picks, if there is any. */
export const takeAny = <T>(items: T[], n: number): T | undefined => items.splice(n % (items.length || 1), 1)[0];

/** Plays many seeded runs of a scenario. `size` is from 1 to 4, for a capacity or a count. */
export function play(scenario: (crowd: Crowd, size: number) => Scenario): void {
  let droppedAfterWake = 0;
  const steps = fc.array(fc.tuple(fc.nat(9999), fc.nat(9999)), { maxLength: 120, size: "max" });
  const property = fc.property(fc.integer({ min: 1, max: 4 }), steps, (size, steps) => {
    const crowd = new Crowd();
    const { moves, settled, end } = scenario(crowd, size);
    const settle = () => {
      crowd.settle();
      settled();
    };
    const onAny = (act: "poll" | "drop", among: (member: Member) => boolean) => (n: number) => {
      const member = takeAny(crowd.members.filter(among), n);
      if (member !== undefined) crowd[act](member);
    };
    const all = [
      ...moves,
      ...moves,
      onAny("poll", () => true),
      onAny("poll", (member) => !member.asleep),
      onAny("poll", (member) => member.arrival === Infinity),
      onAny("drop", () => true),
      onAny("drop", (member) => member.woken),
      settle,
    ];
    for (const [move, n] of steps) all[move % all.length](n);
    settle();
    end();
    assert.equal(crowd.members.length, 0, "a future never finished");
    assert.equal(crowd.timers.size, 0, "a timer was left behind");
    droppedAfterWake += crowd.droppedAfterWake;
  });
  fc.assert(property, { seed: 20_240_611, numRuns: 500 });
  assert.ok(droppedAfterWake >= 20, `only ${droppedAfterWake} drops fell between a wake and its poll`);
}

/** What a task that waits for `future` says that it waits on. */
export function waitingOn(future: Future<unknown>): string {
  const { executor } = manual();
  executor.spawn(future);
  executor.runUntilStalled();
  const [{ waitingOn }] = executor.dump();
  executor.shutdown();
  return waitingOn;
}

/** Fails unless `action` throws a `kind` whose message matches. */
export function refuses(action: () => unknown, kind: new (...args: any[]) => Error, message: RegExp): void {
  assert.throws(action, (error: Error) => error instanceof kind && message.test(error.message), `expected ${message}`);
}
