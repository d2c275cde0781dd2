// Native promises and async functions. They have one kind of task, so a workload's variants share their code.
import type { Runtime, Setup } from "../runtime.js";
import { type Scripts, timeFrames, weighFrames } from "../support/frames.js";
import { increment } from "../support/jobs.js";
import { PromiseChannel } from "../support/promise-channel.js";
import { YIELDS } from "../workloads.js";

// Awaiting a promise that is already settled spares the engine from wrapping a value in a new one.
const settled = Promise.resolve();

async function yielding(): Promise<number> {
  let count = 0;
  for (; count < YIELDS; count++) await settled;
  return count;
}

/** The `await` puts the task on the queue. Without it, this is a plain call and nothing is spawned. */
async function incrementing(value: number): Promise<number> {
  await settled;
  return value + 1;
}

async function awaitEach(promises: Promise<number>[]): Promise<number> {
  let sum = 0;
  for (let i = 0; i < promises.length; i++) sum += await promises[i];
  return sum;
}

async function awaitAll(promises: Promise<number>[]): Promise<number> {
  return (await Promise.all(promises)).reduce((sum, value) => sum + value, 0);
}

function tasks(start: (index: number) => Promise<number>, join = awaitEach): Setup {
  return ({ size }) => ({
    run() {
      const promises: Promise<number>[] = [];
      for (let i = 0; i < size; i++) promises.push(start(i));
      return join(promises);
    },
  });
}

const spawning = {
  "async, await each": tasks(incrementing),
  "async, Promise.all": tasks(incrementing, awaitAll),
  "then, await each": tasks((i) => Promise.resolve(i).then(increment)),
};

async function pingPong(rounds: number): Promise<number> {
  const ping = new PromiseChannel<number | undefined>(1);
  const pong = new PromiseChannel<number>(1);
  void (async () => {
    for (let ball = await ping.recv(); ball !== undefined; ball = await ping.recv()) await pong.send(ball + 1);
  })();
  let ball = 0;
  for (let i = 0; i < rounds; i++) {
    await ping.send(ball);
    ball = await pong.recv();
  }
  await ping.send(undefined);
  return ball;
}

async function allInTurn(size: number): Promise<number> {
  const resolvers: ((value: number) => void)[] = [];
  const sum = awaitAll(Array.from({ length: size }, () => new Promise<number>((resolve) => resolvers.push(resolve))));
  for (let i = 0; i < size; i++) {
    await settled;
    resolvers[i](i + 1);
  }
  return sum;
}

/** All scripts wait for one promise, which each frame resolves and replaces. */
const scripts: Scripts = (sums) => {
  let resolve: (deltaMs: number) => void;
  const renew = (): Promise<number> =>
    new Promise((resolveFrame) => {
      resolve = resolveFrame;
    });
  let frame = renew();
  const script = async (index: number): Promise<never> => {
    for (;;) {
      const deltaMs = await frame;
      sums[index] += deltaMs;
    }
  };
  for (let i = 0; i < sums.length; i++) void script(i);
  return (deltaMs) => {
    const current = frame;
    resolve(deltaMs);
    frame = renew();
    return current;
  };
};

/** The workloads on native promises. */
export const runtime: Runtime = {
  yield: tasks(yielding),
  "yield-coroutines": tasks(yielding),
  "yield-mixed": tasks(yielding),
  spawn: spawning,
  "spawn-coroutines": spawning,
  "ping-pong": ({ size }) => ({ run: () => pingPong(size) }),
  frame: timeFrames(scripts),
  "frame-coroutines": timeFrames(scripts),
  garbage: weighFrames(scripts),
  "garbage-coroutines": weighFrames(scripts),
  all: ({ size }) => ({ run: () => allInTurn(size) }),
};
