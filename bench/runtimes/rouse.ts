// Rouse, through its public entry points and on the default executor, as a program would use it.

import {
  all,
  type Context,
  type Coroutine,
  channel,
  completer,
  Done,
  Executor,
  type Future,
  Mutex,
  type Poll,
  type Pollable,
  run,
  sleep,
  spawn,
  yieldNow,
} from "rouse";
import type { Runtime, Setup } from "../harness/runtime.js";
import { weighBundle } from "../support/bundle.js";
import { afterCollection } from "../support/collect.js";
import { echoWorkloads } from "../support/echo.js";
import { timeImport } from "../support/import-time.js";
import { requestWorkloads } from "../support/requests.js";
import { clusterWorkloads } from "../support/rouse-cluster.js";
import { startEchoServer } from "../support/rouse-echo.js";
import { gameWorkloads } from "../support/rouse-game.js";
import { startAndJoin } from "../support/rouse-join.js";
import { handle } from "../support/rouse-requests.js";
import { threadWorkloads } from "../support/rouse-threads.js";
import { waitingWorkloads } from "../support/rouse-waiting.js";
import { yielders } from "../support/yielders.js";
import { CONTENDERS, SENDERS, shortDelayMs, skynetShare, YIELDS } from "../workloads.js";

const BUNDLED = 'export { Executor, sleep } from "rouse";';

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

function* inner(count: number): Coroutine<number> {
  yield* yieldNow();
  return count + 1;
}

function* middle(count: number): Coroutine<number> {
  return yield* inner(count);
}

function* outer(count: number): Coroutine<number> {
  return yield* middle(count);
}

function* nesting(): Coroutine<number> {
  let count = 0;
  while (count < YIELDS) count = yield* outer(count);
  return count;
}

async function runEach(size: number): Promise<number> {
  let sum = 0;
  for (let i = 0; i < size; i++) sum += await run(incrementing(i));
  return sum;
}

function* sleeping(index: number): Coroutine<number> {
  yield* sleep(shortDelayMs(index));
  return index + 1;
}

function tasks(start: (index: number) => Future<number>): Setup {
  return ({ size }) => ({ run: () => run(startAndJoin(size, start)) });
}

const spawnYielder = (): Future<number> => spawn(new yielders[0]());
const spawning = tasks((i) => spawn(new Increment(i)));

function* chain(size: number): Coroutine<number> {
  const end = completer<number>();
  function* link(count: number): Coroutine<void> {
    if (count === size) end.resolve(count);
    else spawn(link(count + 1));
  }
  spawn(link(1));
  return yield* end.future;
}

function* skynet(first: number, leaves: number): Coroutine<number> {
  if (leaves === 1) return first + 1;
  const share = skynetShare(leaves);
  const children: Future<number>[] = [];
  for (let at = 0; at < leaves; at += share) children.push(spawn(skynet(first + at, Math.min(share, leaves - at))));
  let sum = 0;
  for (let i = 0; i < children.length; i++) sum += yield* children[i];
  return sum;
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

function* fullChannel(size: number): Coroutine<number> {
  const [tx, rx] = channel<number>(1);
  function* sending(): Coroutine<void> {
    for (let value = 1; value <= size; value++) yield* tx.send(value);
  }
  for (let i = 0; i < SENDERS; i++) spawn(sending());
  let sum = 0;
  for (let i = 0; i < SENDERS * size; i++) sum += (yield* rx.recv()) as number;
  return sum;
}

function* contend(size: number): Coroutine<number> {
  const mutex = new Mutex();
  let counter = 0;
  function* contender(): Coroutine<void> {
    for (let i = 0; i < size; i++) {
      const guard = yield* mutex.lock();
      const seen = counter;
      yield* yieldNow();
      counter = seen + 1;
      guard.release();
    }
  }
  yield* all(Array.from({ length: CONTENDERS }, () => spawn(contender())));
  return counter;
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

async function sleepInBundle(bundle: Pick<typeof import("rouse"), "Executor" | "sleep">): Promise<number> {
  const executor = new bundle.Executor();
  const task = executor.spawn(function* () {
    yield* bundle.sleep(1);
    return 1;
  });
  await executor.run();
  return task;
}

/** The workloads on Rouse. */
export const runtime: Runtime = {
  yield: tasks(spawnYielder),
  "yield-coroutines": tasks(() => spawn(yielding())),
  "yield-mixed": tasks((i) => spawn(new yielders[i % yielders.length]())),
  "yield-after-gc": afterCollection(({ size }) => ({
    run: () => new Executor().blockOn(startAndJoin(size, spawnYielder)),
  })),
  nested: tasks(() => spawn(nesting())),
  ...requestWorkloads("rouse", handle),
  "run-calls": ({ size }) => ({ run: () => runEach(size) }),
  spawn: spawning,
  "spawn-100k": spawning,
  "spawn-1m": spawning,
  "spawn-coroutines": tasks((i) => spawn(incrementing(i))),
  "ping-pong": ({ size }) => ({ run: () => run(pingPong(size)) }),
  all: ({ size }) => ({ run: () => run(allInTurn(size)) }),
  "chained-spawn": ({ size }) => ({ run: () => run(chain(size)) }),
  skynet: ({ size }) => ({ run: () => run(skynet(0, size)) }),
  "full-channel": ({ size }) => ({ run: () => run(fullChannel(size)) }),
  mutex: ({ size }) => ({ run: () => run(contend(size)) }),
  "timers-firing": tasks((i) => spawn(sleeping(i))),
  import: timeImport("rouse", "run"),
  "bundle-size": {
    "": weighBundle(BUNDLED, sleepInBundle),
    "without diagnostics": weighBundle(BUNDLED, sleepInBundle, { __ROUSE_DIAGNOSTICS__: "false" }),
  },
  ...echoWorkloads(startEchoServer),
  ...waitingWorkloads,
  ...gameWorkloads,
  ...threadWorkloads,
  ...clusterWorkloads,
};
