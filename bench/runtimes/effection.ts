// Effection. Every task is a generator, so it runs only the coroutine variant of a workload. It has no mutex and no
// bounded channel. A task costs it 100 µs or more, so these are left out, as a run would take from ten seconds to
// minutes: "chained-spawn", "skynet", "all", "timers", "timers-firing" and "heap-coroutines".
import {
  action,
  createQueue,
  type Operation,
  run,
  type sleep,
  spawn,
  type Task,
  useScope,
  withResolvers,
} from "effection";
import type { Runtime, Setup } from "../harness/runtime.js";
import { weighBundle } from "../support/bundle.js";
import { type Scripts, timeFrames, weighFrames } from "../support/frames.js";
import { YIELDS } from "../workloads.js";

type Job = (index: number) => Operation<number>;

const LIBRARY = "../../../node_modules/effection/esm/lib";

const nothing = (): void => {};

/** Goes behind the task's siblings in the queue, which is far cheaper than `sleep(0)`. */
const yieldNow = action<void>((resolve) => {
  resolve();
  return nothing;
});

function program(main: (size: number) => Operation<number>): Setup {
  return ({ size }) => ({ run: () => run(() => main(size)) });
}

function* startAndJoin(size: number, job: Job): Operation<number> {
  const scope = yield* useScope();
  const started: Task<number>[] = [];
  for (let i = 0; i < size; i++) started.push(scope.run(() => job(i)));
  let sum = 0;
  for (let i = 0; i < size; i++) sum += yield* started[i];
  return sum;
}

const tasks = (job: Job): Setup => program((size) => startAndJoin(size, job));

function* yielding(): Operation<number> {
  let count = 0;
  for (; count < YIELDS; count++) yield* yieldNow;
  return count;
}

function* incrementing(value: number): Operation<number> {
  return value + 1;
}

/** The queues have no bound, but never hold more than the one ball. */
function* pingPong(rounds: number): Operation<number> {
  const ping = createQueue<number, never>();
  const pong = createQueue<number, never>();
  yield* spawn(function* () {
    for (;;) pong.add((yield* ping.next()).value + 1);
  });
  let ball = 0;
  for (let i = 0; i < rounds; i++) {
    ping.add(ball);
    ball = (yield* pong.next()).value;
  }
  return ball;
}

/** All scripts wait for one operation, which each frame replaces and resolves. That resumes them at once. */
const scripts: Scripts = (sums) => {
  let frame = withResolvers<number>();
  for (let i = 0; i < sums.length; i++) {
    run(function* () {
      for (;;) {
        const deltaMs = yield* frame.operation;
        sums[i] += deltaMs;
      }
    });
  }
  return (deltaMs) => {
    const current = frame;
    frame = withResolvers();
    current.resolve(deltaMs);
  };
};

/** The workloads on Effection. */
export const runtime: Runtime = {
  "yield-coroutines": tasks(yielding),
  "spawn-coroutines": tasks(incrementing),
  "ping-pong": program(pingPong),
  "frame-coroutines": timeFrames(scripts),
  "garbage-coroutines": weighFrames(scripts),
  "bundle-size": weighBundle<{ run: typeof run; sleep: typeof sleep }>(
    // The entry point also has `main`, whose import of node:process does not resolve for a browser.
    `export { run } from "${LIBRARY}/run.js"; export { sleep } from "${LIBRARY}/sleep.js";`,
    (bundle) => bundle.run(() => bundle.sleep(1)).then(() => 1),
  ),
};
