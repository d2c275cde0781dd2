// Effect. Its counterpart to a hand-written future is an effect made of combinators, and to a coroutine a generator.
// "skynet" and the heap workloads are left out: a run with a million fibers takes some ten seconds.
import { Deferred, Effect, Fiber, Queue, Scheduler, Semaphore } from "effect";
import type { Runtime, Setup } from "../harness/runtime.js";
import { weighBundle } from "../support/bundle.js";
import { type Scripts, timeFrames, weighFrames } from "../support/frames.js";
import { CONTENDERS, longDelayMs, SENDERS, shortDelayMs, YIELDS } from "../workloads.js";

type Job = Effect.Effect<number>;

const total = (values: readonly number[]): number => values.reduce((sum, value) => sum + value, 0);

/** Stops a fiber from yielding of its own accord, in which time a frame could pass or a timer fire. */
const unpreempted = Effect.provideService(Scheduler.PreventSchedulerYield, true);

/** By default a fiber that yields waits for `setImmediate`. The other scheduler resumes it in a microtask. */
function onEachScheduler(program: (size: number) => Job): Record<string, Setup> {
  const on =
    (scheduler?: Scheduler.Scheduler): Setup =>
    ({ size }) => ({ run: () => Effect.runPromise(program(size), { scheduler }) });
  return { default: on(), microtasks: on(new Scheduler.MixedScheduler("sync")) };
}

const startAndJoin = Effect.fnUntraced(function* (size: number, job: (index: number) => Job) {
  const fibers: Fiber.Fiber<number>[] = [];
  for (let i = 0; i < size; i++) fibers.push(yield* Effect.forkDetach(job(i)));
  return total(yield* Fiber.joinAll(fibers));
});

const tasks = (job: (index: number) => Job) => onEachScheduler((size) => startAndJoin(size, job));

function looping(): Job {
  let count = 0;
  const loop = Effect.whileLoop({ while: () => count < YIELDS, body: () => Effect.yieldNow, step: () => count++ });
  return Effect.map(loop, () => count);
}

const yielding = Effect.fnUntraced(function* () {
  let count = 0;
  for (; count < YIELDS; count++) yield* Effect.yieldNow;
  return count;
});

const incrementing = Effect.fnUntraced(function* (value: number) {
  return value + 1;
});

const chain = Effect.fnUntraced(function* (size: number) {
  const done = yield* Deferred.make<number>();
  const link = (count: number): Effect.Effect<unknown> =>
    Effect.forkDetach(
      Effect.suspend((): Effect.Effect<unknown> => (count === size ? Deferred.succeed(done, count) : link(count + 1))),
    );
  yield* link(1);
  return yield* Deferred.await(done);
});

const pingPong = Effect.fnUntraced(function* (rounds: number) {
  const ping = yield* Queue.bounded<number>(1);
  const pong = yield* Queue.bounded<number>(1);
  yield* Effect.forkChild(
    Effect.gen(function* () {
      for (;;) yield* Queue.offer(pong, (yield* Queue.take(ping)) + 1);
    }),
  );
  let ball = 0;
  for (let i = 0; i < rounds; i++) {
    yield* Queue.offer(ping, ball);
    ball = yield* Queue.take(pong);
  }
  return ball;
});

const fullChannel = Effect.fnUntraced(function* (size: number) {
  const queue = yield* Queue.bounded<number>(1);
  const sender = Effect.gen(function* () {
    for (let value = 1; value <= size; value++) yield* Queue.offer(queue, value);
  });
  for (let i = 0; i < SENDERS; i++) yield* Effect.forkChild(sender);
  let sum = 0;
  for (let i = 0; i < SENDERS * size; i++) sum += yield* Queue.take(queue);
  return sum;
});

const contendedMutex = Effect.fnUntraced(function* (size: number) {
  const mutex = yield* Semaphore.make(1);
  let counter = 0;
  const turn = mutex.withPermit(
    Effect.gen(function* () {
      const seen = counter;
      yield* Effect.yieldNow;
      counter = seen + 1;
    }),
  );
  const contender = Effect.gen(function* () {
    for (let i = 0; i < size; i++) yield* turn;
    return size;
  });
  yield* startAndJoin(CONTENDERS, () => contender);
  return counter;
});

const allInTurn = Effect.fnUntraced(function* (size: number) {
  const deferreds = Array.from({ length: size }, () => Deferred.makeUnsafe<number>());
  const values = yield* Effect.forkChild(Effect.forEach(deferreds, Deferred.await, { concurrency: "unbounded" }));
  for (let i = 0; i < size; i++) {
    yield* Effect.yieldNow;
    yield* Deferred.succeed(deferreds[i], i + 1);
  }
  return total(yield* Fiber.join(values));
});

/** A timer is set only while a fiber sleeps on it. */
const setAndCancel = Effect.fnUntraced(function* (size: number) {
  const fibers: Fiber.Fiber<void>[] = [];
  for (let i = 0; i < size; i++) {
    fibers.push(yield* Effect.forkDetach(Effect.sleep(longDelayMs(i)), { startImmediately: true }));
  }
  const waiting = fibers.reduce((count, fiber) => count + (fiber.pollUnsafe() ? 0 : 1), 0);
  yield* Fiber.interruptAll(fibers);
  return waiting;
});

/** All scripts wait for one deferred, which each frame replaces and completes. That resumes them at once. */
const scripts: Scripts = (sums) => {
  let frame = Deferred.makeUnsafe<number>();
  const script = Effect.fnUntraced(function* (index: number) {
    for (;;) {
      const deltaMs = yield* Deferred.await(frame);
      sums[index] += deltaMs;
    }
  });
  for (let i = 0; i < sums.length; i++) Effect.runFork(unpreempted(script(i)));
  return (deltaMs) => {
    const current = frame;
    frame = Deferred.makeUnsafe();
    Deferred.doneUnsafe(current, Effect.succeed(deltaMs));
  };
};

/** The workloads on Effect. */
export const runtime: Runtime = {
  yield: tasks(looping),
  "yield-coroutines": tasks(yielding),
  "yield-mixed": tasks(looping),
  spawn: tasks((i) => Effect.sync(() => i + 1)),
  "spawn-coroutines": tasks(incrementing),
  "chained-spawn": onEachScheduler(chain),
  "ping-pong": onEachScheduler(pingPong),
  "full-channel": onEachScheduler(fullChannel),
  mutex: onEachScheduler(contendedMutex),
  all: onEachScheduler(allInTurn),
  timers: ({ size }) => ({ run: () => Effect.runPromise(unpreempted(setAndCancel(size))) }),
  "timers-firing": tasks((i) => Effect.as(Effect.sleep(shortDelayMs(i)), i + 1)).default,
  frame: timeFrames(scripts),
  "frame-coroutines": timeFrames(scripts),
  garbage: weighFrames(scripts),
  "garbage-coroutines": weighFrames(scripts),
  "bundle-size": weighBundle<Pick<typeof Effect, "runPromise" | "sleep">>(
    'export { runPromise, sleep } from "effect/Effect";',
    (bundle) => bundle.runPromise(bundle.sleep(1)).then(() => 1),
  ),
};
