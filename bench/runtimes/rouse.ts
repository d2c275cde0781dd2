// Rouse, through its public entry points and on the default executor, as a program would use it.
import {
  all,
  type Context,
  type Coroutine,
  channel,
  completer,
  Done,
  type Future,
  type Poll,
  type Pollable,
  run,
  spawn,
  yieldNow,
} from "rouse";
import { Pool } from "rouse/pool";
import type { Runtime, Setup } from "../runtime.js";
import { gameWorkloads } from "../support/rouse-game.js";
import { fib, increment, lopsided } from "../support/rouse-jobs.js";
import { yielders } from "../support/yielders.js";
import { fibWithin, YIELDS } from "../workloads.js";

class Increment implements Pollable<number> {
  readonly value: number;

  constructor(value: number) {
    this.value = value;
  }

  poll(_: Context): Poll<number> {
    return this.value + 1;
  }
}

function* incrementing(value: number): Coroutine<number> {
  return value + 1;
}

function* yielding(): Coroutine<number> {
  let count = 0;
  for (; count < YIELDS; count++) yield* yieldNow();
  return count;
}

function* startAndJoin(size: number, start: (index: number) => Future<number>): Coroutine<number> {
  const handles: Future<number>[] = [];
  for (let i = 0; i < size; i++) handles.push(start(i));
  let sum = 0;
  for (let i = 0; i < size; i++) sum += yield* handles[i];
  return sum;
}

function tasks(start: (index: number) => Future<number>): Setup {
  return ({ size }) => ({ run: () => run(startAndJoin(size, start)) });
}

function* pingPong(rounds: number): Coroutine<number> {
  const [ping, pinged] = channel<number>(1);
  const [pong, ponged] = channel<number>(1);
  spawn(function* () {
    for (let ball = yield* pinged.recv(); ball !== Done; ball = yield* pinged.recv()) yield* pong.send(ball + 1);
  });
  let ball = 0;
  for (let i = 0; i < rounds; i++) {
    yield* ping.send(ball);
    ball = (yield* ponged.recv()) as number;
  }
  ping.close();
  return ball;
}

function* allInTurn(size: number): Coroutine<number> {
  const completers = Array.from({ length: size }, () => completer<number>());
  const values = spawn(all(completers.map(({ future }) => future)));
  for (let i = 0; i < size; i++) {
    yield* yieldNow();
    completers[i].resolve(i + 1);
  }
  return (yield* values).reduce((sum, value) => sum + value, 0);
}

function onPool(body: (pool: Pool, size: number) => PromiseLike<number>): Setup {
  return async ({ size, workers }) => {
    const pool = await Pool.start({ module: new URL("../support/rouse-jobs.js", import.meta.url), workers });
    return { run: () => body(pool, size), close: () => pool.close() };
  };
}

/** The workloads on Rouse. */
export const runtime: Runtime = {
  yield: tasks(() => spawn(new yielders[0]())),
  "yield-coroutines": tasks(() => spawn(yielding())),
  "yield-mixed": tasks((i) => spawn(new yielders[i % yielders.length]())),
  spawn: tasks((i) => spawn(new Increment(i))),
  "spawn-coroutines": tasks((i) => spawn(incrementing(i))),
  "ping-pong": ({ size }) => ({ run: () => run(pingPong(size)) }),
  all: ({ size }) => ({ run: () => run(allInTurn(size)) }),
  ...gameWorkloads,
  "tiny-jobs": {
    "yield*": onPool((pool, size) => run(startAndJoin(size, (i) => pool.spawn(increment, i)))),
    await: onPool(async (pool, size) => {
      const handles: PromiseLike<number>[] = [];
      for (let i = 0; i < size; i++) handles.push(pool.spawn(increment, i));
      return (await Promise.all(handles)).reduce((sum, value) => sum + value, 0);
    }),
  },
  "round-trip": {
    "yield*": onPool((pool, size) =>
      run(function* () {
        let sum = 0;
        for (let i = 0; i < size; i++) sum += yield* pool.spawn(increment, i);
        return sum;
      }),
    ),
    await: onPool(async (pool, size) => {
      let sum = 0;
      for (let i = 0; i < size; i++) sum += await pool.spawn(increment, i);
      return sum;
    }),
  },
  "fork-join": onPool((pool, size) => pool.spawn(fib, fibWithin(size).n)),
  "lopsided-tree": onPool((pool, size) => pool.spawn(lopsided, 0, size)),
};
