// The jobs of the tests of portable futures.

import { type Coroutine, Done, Pending, type Poll, pollFn, race, sleepUntil } from "rouse";
import { fork, portable, workerIndex } from "rouse/pool";
import type { SharedChannel, SharedMutex } from "rouse/shared";
import { listeners } from "../../../testing/tests/internals.fixture.js";
import { arrive, type Gate, hold, isOpen } from "../../tests/gate.fixture.js";

export { block } from "../../tests/jobs.fixture.js";

/** Adds up the numbers from `left` down, one a poll. */
export const sum = portable({ left: "i32", total: "f64" }, (state, ctx) => {
  if (state.left === 0) return state.total;
  state.total += state.left--;
  ctx.waker.wake();
  return Pending;
});

/** Fills its record, and gives its state back at the second poll. */
export const carry = portable(
  // biome-ignore format: one field of each type.
  { again: "bool", a: "i8", b: "u8", c: "i16", d: "u16", e: "i32", f: "u32", g: "i64", h: "u64", i: "f32", j: "f64" },
  (state, ctx, ...rest: unknown[]) => {
    if (state.again) return { state, rest };
    state.again = true;
    ctx.waker.wake();
    return Pending;
  },
);

/** The words of `roam`. */
export const [INSIDE, POLLS, OVERLAPS] = [0, 1, 2];

/** Wakes itself until it has changed threads `moves` times, and counts in `words` what would show two polls at once. */
export const roam = portable(
  { polls: "i32", moves: "i32", last: "i8" },
  (state, ctx, words: Int32Array): Poll<number> => {
    if (Atomics.add(words, INSIDE, 1) !== 0) Atomics.add(words, OVERLAPS, 1);
    ctx.waker.wake();
    if (state.last !== workerIndex()) state.moves--;
    state.last = workerIndex();
    state.polls++;
    // It gives up its core, so that another worker has time to do wrong.
    if (state.polls % 16 === 0) Atomics.wait(words, POLLS, Atomics.load(words, POLLS), 0.1);
    Atomics.add(words, POLLS, 1);
    Atomics.sub(words, INSIDE, 1);
    return state.moves > 0 ? Pending : state.polls;
  },
);

/** Notes its first worker and a bit for each, and is always ready until the gate opens. */
export const settle = portable({ first: "i8" }, (state, ctx, gate: Gate, seen: Int32Array): Poll<number> => {
  if (state.first < 0) state.first = workerIndex();
  Atomics.or(seen, 0, 1 << workerIndex());
  if (isOpen(gate)) return state.first;
  Atomics.wait(gate, 0, 0, 0.2);
  ctx.waker.wake();
  return Pending;
});

/** Sets its alarm at its first poll only, and wakes itself `early` times before it. Gives the time of its end. */
export const alarm = portable({ at: "f64", set: "bool", early: "i32" }, (state, ctx): Poll<number> => {
  if (ctx.now() >= state.at - 0.001) return ctx.now();
  if (!state.set) ctx.wakeAt(state.at);
  state.set = true;
  if (state.early-- > 0) ctx.waker.wake();
  return Pending;
});

/** Waits for `beats` periods, and cancels an earlier alarm at each. Gives the number of its polls. */
export const beat = portable({ next: "f64", beats: "i32", polls: "i32" }, (state, ctx, ms: number): Poll<number> => {
  state.polls++;
  if (ctx.now() >= state.next - 0.001) {
    if (state.beats-- === 0) return state.polls;
    state.next = ctx.now() + ms;
  }
  ctx.wakeAt(state.next - ms / 2).cancel();
  ctx.wakeAt(state.next);
  return Pending;
});

/** Arrives at each poll, and either stays ready or waits for an hour. */
export const endless = portable({ ready: "bool" }, (state, ctx, gate: Gate): Poll<never> => {
  arrive(gate);
  if (state.ready) ctx.waker.wake();
  else ctx.wakeAt(ctx.now() + 3_600_000);
  return Pending;
});

/** Gives its waker to a timer of the platform. */
export const callback = portable({ left: "i32" }, (state, { waker }): Poll<string> => {
  if (state.left-- === 0) return "called";
  setTimeout(() => waker.wake(), 1);
  return Pending;
});

/** Goes wrong at its second poll. */
export const misbehave = portable({ polls: "i32" }, (state, ctx, how: string): Poll<never> => {
  ctx.waker.wake();
  if (state.polls++ === 0) return Pending;
  if (how === "field") Object.assign(state, { extra: 1 });
  else if (how === "type") Object.assign(state, { polls: "2" });
  else if (how === "time") ctx.wakeAt(NaN);
  else if (how === "fork") fork(sum, { left: 0, total: 0 });
  else throw new RangeError(how);
  return Pending;
});

/** Forks `count` sums before it joins any. */
export function* forkSums(count: number): Coroutine<number> {
  let total = 0;
  for (const child of Array.from({ length: count }, () => fork(sum, { left: 3, total: 0 }))) total += yield* child;
  return total;
}

/** Forks a `roam`. */
export function* forkRoam(words: Int32Array): Coroutine<number> {
  return yield* fork(roam, { polls: 0, moves: 5, last: -1 }, words);
}

/** Forks an `endless`, and blocks until the second gate opens. */
export function forkEndless(ready: boolean, gate: Gate, blocked: Gate): void {
  fork(endless, { ready }, gate);
  hold(blocked);
}

// On shared objects.

/** Sends the numbers from `next` down to 1. */
export const produce = portable({ next: "i32" }, (state, ctx, channel: SharedChannel<number>): Poll<void> => {
  for (; state.next > 0; state.next--) if (channel.send(state.next).poll(ctx) === Pending) return Pending;
});

/** Adds up a channel's messages, and arrives whenever it has to wait. */
export const consume = portable({ total: "f64" }, (state, ctx, channel: SharedChannel<number>, gate: Gate) => {
  for (;;) {
    const message = channel.recv().poll(ctx);
    if (message === Done) return state.total;
    if (message === Pending) break;
    state.total += message;
  }
  arrive(gate);
  return Pending;
});

/** A message, or nothing once its time is up. */
export const receiveBy = portable({ at: "f64" }, (state, ctx, channel: SharedChannel<number>) =>
  race([channel.recv(), sleepUntil(state.at)]).poll(ctx),
);

/** Ends, or fails, in the very poll in which it began to wait. */
export const walkAway = portable({ fails: "bool" }, (state, ctx, channel: SharedChannel<number>): Poll<void> => {
  channel.recv().poll(ctx);
  if (state.fails) throw new RangeError("gone");
});

/** Adds 1 to a cell `left` times, each under the lock and without atomics. */
export const increment = portable({ left: "i32" }, (state, ctx, mutex: SharedMutex, cell: Int32Array): Poll<void> => {
  if (state.left === 0) return;
  const guard = mutex.lock().poll(ctx);
  if (guard === Pending) return Pending;
  const [before] = cell;
  if (state.left-- % 16 === 0) Atomics.wait(cell, 0, before, 0.1);
  cell[0] = before + 1;
  guard.release();
  ctx.waker.wake();
  return Pending;
});

/** How many waits on shared objects, timers and other jobs its worker has. */
export const leftBehind = () =>
  pollFn((task: any): number[] => {
    const { timeline, live } = task.runtime.scheduler;
    // The dispatcher is a task, and so is this job.
    return [listeners.active.size, timeline.wheel.size, live.size - 2];
  });
