// Native promises and async functions. They have one kind of task, so a workload's variants share their code.
import type { Runtime, Setup } from "../harness/runtime.js";
import { afterCollection } from "../support/collect.js";
import { type Scripts, timeFrames, weighFrames } from "../support/frames.js";
import { increment } from "../support/jobs.js";
import { room, weighParked } from "../support/parked.js";
import { PromiseChannel } from "../support/promise-channel.js";
import { PromiseSemaphore } from "../support/promise-semaphore.js";
import { handle } from "../support/promises-requests.js";
import { requestWorkloads } from "../support/requests.js";
import { CONTENDERS, longDelayMs, SENDERS, shortDelayMs, skynetShare, YIELDS } from "../workloads.js";

// Awaiting a promise that is already settled spares the engine from wrapping a value in a new one.
const settled = Promise.resolve();

async function yielding(): Promise<number> {
  let count = 0;
  for (; count < YIELDS; count++) await settled;
  return count;
}

async function inner(count: number): Promise<number> {
  await settled;
  return count + 1;
}

async function middle(count: number): Promise<number> {
  return await inner(count);
}

async function outer(count: number): Promise<number> {
  return await middle(count);
}

async function nesting(): Promise<number> {
  let count = 0;
  while (count < YIELDS) count = await outer(count);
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

async function callEach(size: number): Promise<number> {
  let sum = 0;
  for (let i = 0; i < size; i++) sum += await incrementing(i);
  return sum;
}

function chain(size: number): Promise<number> {
  return new Promise((resolve) => {
    async function link(count: number): Promise<void> {
      await settled;
      if (count === size) resolve(count);
      else void link(count + 1);
    }
    void link(1);
  });
}

async function skynet(first: number, leaves: number): Promise<number> {
  await settled;
  if (leaves === 1) return first + 1;
  const share = skynetShare(leaves);
  const children: Promise<number>[] = [];
  for (let at = 0; at < leaves; at += share) children.push(skynet(first + at, Math.min(share, leaves - at)));
  let sum = 0;
  for (let i = 0; i < children.length; i++) sum += await children[i];
  return sum;
}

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

async function fullChannel(size: number): Promise<number> {
  const channel = new PromiseChannel<number>(1);
  async function sending(): Promise<void> {
    for (let value = 1; value <= size; value++) await channel.send(value);
  }
  for (let i = 0; i < SENDERS; i++) void sending();
  let sum = 0;
  for (let i = 0; i < SENDERS * size; i++) sum += await channel.recv();
  return sum;
}

async function contend(size: number): Promise<number> {
  const mutex = new PromiseSemaphore(1);
  let counter = 0;
  async function contender(): Promise<void> {
    for (let i = 0; i < size; i++) {
      await mutex.acquire();
      const seen = counter;
      await settled;
      counter = seen + 1;
      mutex.release();
    }
  }
  await Promise.all(Array.from({ length: CONTENDERS }, contender));
  return counter;
}

function setAndClear(size: number): number {
  let fired = 0;
  const fire = (): number => fired++;
  const timers: NodeJS.Timeout[] = [];
  for (let i = 0; i < size; i++) timers.push(setTimeout(fire, longDelayMs(i)));
  for (const timer of timers) clearTimeout(timer);
  return timers.length - fired;
}

function sleeping(index: number): Promise<number> {
  return new Promise((resolve) => setTimeout(resolve, shortDelayMs(index), index + 1));
}

async function waiting(signal: Promise<number>): Promise<number> {
  return await signal;
}

const parked = weighParked((size) => {
  const resolvers = room<(value: number) => void>(size);
  const promises = room<Promise<number>>(size);
  return {
    park() {
      for (let i = 0; i < size; i++) {
        promises[i] = waiting(
          new Promise((resolve) => {
            resolvers[i] = resolve;
          }),
        );
      }
    },
    release() {
      for (let i = 0; i < size; i++) resolvers[i](i + 1);
      return awaitEach(promises);
    },
  };
});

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

/** Promises come with the engine. */
export const version: string = `Node ${process.versions.node}`;

/** The workloads on native promises. */
export const runtime: Runtime = {
  yield: tasks(yielding),
  "yield-coroutines": tasks(yielding),
  "yield-mixed": tasks(yielding),
  "yield-after-gc": afterCollection(tasks(yielding)),
  nested: tasks(nesting),
  ...requestWorkloads("promises", handle),
  "run-calls": ({ size }) => ({ run: () => callEach(size) }),
  spawn: spawning,
  "spawn-100k": spawning,
  "spawn-1m": spawning,
  "spawn-coroutines": spawning,
  "ping-pong": ({ size }) => ({ run: () => pingPong(size) }),
  "chained-spawn": ({ size }) => ({ run: () => chain(size) }),
  skynet: ({ size }) => ({ run: () => skynet(0, size) }),
  "full-channel": ({ size }) => ({ run: () => fullChannel(size) }),
  mutex: ({ size }) => ({ run: () => contend(size) }),
  timers: { setTimeout: ({ size }) => ({ run: () => setAndClear(size) }) },
  "timers-firing": tasks(sleeping),
  heap: parked,
  "heap-coroutines": parked,
  frame: timeFrames(scripts),
  "frame-coroutines": timeFrames(scripts),
  "frame-groups": timeFrames(scripts),
  garbage: weighFrames(scripts),
  "garbage-coroutines": weighFrames(scripts),
  all: ({ size }) => ({ run: () => allInTurn(size) }),
};
