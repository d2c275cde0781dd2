// Each mistake is refused twice: by the compiler where types can tell, and at run time, with its fix.

import assert from "node:assert/strict";
import { inspect } from "node:util";
import {
  all,
  blockOn,
  borrow,
  type Context,
  type Coroutine,
  type Done,
  Executor,
  type Future,
  fail,
  fromPromise,
  future,
  interval,
  type JoinHandle,
  never,
  type Output,
  Pending,
  type Poll,
  pollFn,
  race,
  ready,
  run,
  sleep,
  spawn,
  stream,
  timeout,
} from "rouse";
import { probe } from "rouse/testing";
import { manual, Probe } from "../../../runtime/executor/tests/probe.fixture.js";
import { rejection, sameType, test, thrown } from "../../../runtime/testing/tests/harness.fixture.js";

function refuses(action: () => unknown, message: RegExp): void {
  const error = thrown(action);
  assert.ok(error instanceof Error);
  assert.match(error.message, message);
}

test("result types are inferred through every way to wait", () => {
  const bare = { poll: (_ctx: Context): Poll<string> => "text" };
  function* counting(): Coroutine<number> {
    return yield* ready(1);
  }
  const tuple = all([bare, counting, counting(), Promise.resolve(true), () => ready(null)]);
  sameType<typeof tuple, Future<[string, number, number, boolean, null]>>(true);
  const list = all([1, 2].map((n) => ready(n)));
  sameType<typeof list, Future<number[]>>(true);
  const either = race([bare, counting, never()]);
  sameType<typeof either, Future<string | number>>(true);
  const chain = ready(1)
    .map(String)
    .andThen(counting)
    .orElse(() => bare)
    .ensure(() => {});
  sameType<typeof chain, Future<number | string>>(true);
  const polled = pollFn((ctx) => (ctx.now() > 0 ? 1 + 1 : Pending));
  sameType<typeof polled, Future<number>>(true);
  const bridged = fromPromise(async () => "text");
  sameType<typeof bridged, Future<string>>(true);
  sameType<Output<typeof bare | typeof counting | ReturnType<typeof fail>>, string | number>(true);
  sameType<Awaited<JoinHandle<number>>, number>(true);
  sameType<ReturnType<typeof run<typeof counting>>, Promise<number>>(true);
  const result = blockOn(function* () {
    const tick = yield* interval(0.01).next();
    sameType<typeof tick, number | typeof Done>(true);
    const handle = spawn(timeout(1000, bare));
    sameType<typeof handle, JoinHandle<string>>(true);
    return yield* handle;
  });
  sameType<typeof result, string>(true);
});

test("awaiting a future points to yield* and run", async () => {
  async function mistake(): Promise<void> {
    // @ts-expect-error
    await sleep(1);
  }
  assert.match((await rejection(mistake())).message, /cannot be awaited.*yield\* future.*await run\(future\)/);
});

test("an async function where a coroutine belongs points to fromPromise", () => {
  const message = /async function.*escape cancellation.*fromPromise/;
  // @ts-expect-error
  refuses(() => new Executor().spawn(async () => {}), message);
  // @ts-expect-error
  refuses(() => future(async function* () {}), message);
  // @ts-expect-error
  refuses(() => blockOn(() => Promise.resolve()), message);
  // @ts-expect-error
  refuses(() => blockOn(ready().andThen(async () => {})), message);
  // @ts-expect-error
  refuses(() => blockOn(fail(0).orElse(async () => {})), message);
});

test("a bare yield points to yield*, and the coroutine's finally blocks run", () => {
  for (const yielded of [undefined, Pending, sleep(1)]) {
    let cleaned = false;
    function* mistake() {
      try {
        yield* ready();
        yield yielded;
      } finally {
        cleaned = true;
      }
    }
    // @ts-expect-error
    refuses(() => blockOn(mistake), /bare yield.*yield\* future/);
    assert.ok(cleaned);
  }
});

test("something that is no future is named, with what would do", () => {
  // @ts-expect-error
  refuses(() => blockOn(42), /spawn got 42, which is not a future.*ready\(value\)/);
  // @ts-expect-error
  refuses(() => timeout(1, null), /timeout got null, which is not a future/);
  // @ts-expect-error
  refuses(() => all([{}]), /all got a plain object, which is not a future/);
  // @ts-expect-error
  refuses(() => borrow((function* () {})()), /borrow takes a future, not a generator/);
  // @ts-expect-error
  refuses(() => blockOn(() => "text"), /function returned "text", which is not a future/);
  // @ts-expect-error
  refuses(() => future(interval(1)), /instance of IntervalStream, which is not a future/);
  // @ts-expect-error
  refuses(() => race(ready(), ready()), /race takes an array of futures/);
  // @ts-expect-error
  refuses(() => fromPromise(Promise.resolve()), /takes a function.*future\(promise\)/);
  // @ts-expect-error
  refuses(() => blockOn(fromPromise(() => 1)), /must return a promise/);
  // @ts-expect-error
  refuses(() => ready().map(), /map: transform must be a function/);
  refuses(() => race([]), /at least one future.*never\(\)/);
});

test("a future that has finished, was dropped or has an owner cannot be awaited again", () => {
  const message = /already awaited.*Make a new one/;
  const [finished, dropped, running] = [new Probe().resolve("done"), new Probe(), new Probe()];
  const generator = (function* () {})();
  blockOn(race([dropped, finished, generator]));
  future(running);
  for (const used of [finished, dropped, running]) {
    refuses(() => blockOn(used), message);
    refuses(() => used.map(String), message);
    refuses(
      () =>
        blockOn(function* () {
          yield* used;
        }),
      message,
    );
  }
  refuses(() => blockOn(generator), message);
  assert.deepEqual([finished.polls, dropped.polls, running.polls], [1, 1, 0]);
});

test("Pending is refused as a result, where it would hang the task", async () => {
  const message = /Pending cannot be a result/;
  refuses(() => ready(Pending), message);
  refuses(() => blockOn(ready().map(() => Pending)), message);
  refuses(
    () =>
      blockOn(function* () {
        return Pending;
      }),
    message,
  );
  assert.match((await rejection(run(Promise.resolve(Pending)))).message, message);
});

test("destructuring a future instead of its result points to yield*", () => {
  const probe = new Probe();
  function* mistake(): Coroutine<unknown> {
    const [first] = all([probe]);
    return first;
  }
  refuses(() => blockOn(mistake), /only be iterated by yield\*/);
  assert.equal(probe.drops, 1);
  refuses(() => [...ready()], /only be iterated by yield\*/);
});

test("an executor cannot be driven from inside its own task, and goes on working", () => {
  const { executor } = manual();
  const calls: Record<string, () => unknown> = {
    step: () => executor.step(),
    tick: () => executor.tick(),
    runUntilStalled: () => executor.runUntilStalled(),
    run: () => executor.run(),
    blockOn: () => executor.blockOn(ready()),
  };
  for (const [name, call] of Object.entries(calls)) {
    refuses(() => executor.blockOn(pollFn(call)), new RegExp(`^${name}\\(\\) was called from inside.*yield\\* future`));
  }
  assert.equal(executor.blockOn(ready(1)), 1);
});

test("spawn outside a task points to an executor, also right after a tick", () => {
  blockOn(ready());
  refuses(() => spawn(ready()), /outside a task.*executor\.spawn\(f\) or run\(f\)/);
});

test("a context that is kept past its task's end sets no timer", () => {
  const kept = blockOn(pollFn((ctx) => ctx));
  refuses(() => kept.wakeAt(1), /Keep ctx.waker/);
});

test("wrong options are named", () => {
  const executor = new Executor();
  // @ts-expect-error
  refuses(() => executor.spawn(ready(), { priority: "urgent" }), /priority must be "critical".*not "urgent"/);
  // @ts-expect-error
  refuses(() => executor.spawn(ready(), { signal: new AbortController() }), /such as controller.signal/);
  // @ts-expect-error
  refuses(() => executor.spawn(ready(), { name: 1 }), /name must be a string/);
  // @ts-expect-error
  refuses(() => new Executor({ clock: Date.now }), /clock must be an object with a now/);
  refuses(() => executor.spawn(ready(), { deadline: NaN }), /deadline is NaN/);
  refuses(() => executor.tick({ maxPolls: 1.5 }), /maxPolls must be a whole number/);
  refuses(() => executor.tick({ budgetMs: -1 }), /budgetMs must be 0 or more/);
  refuses(() => executor.runUntilStalled({ maxTicks: -1 }), /maxTicks must be a whole number/);
  assert.equal(executor.size, 0);
});

test("a wake that is passed on without its waker says so, wherever the future is polled", () => {
  const wakers: { wake(): void }[] = [];
  const keeper = () => pollFn((ctx) => wakers.push(ctx.waker) && Pending);
  const executor = new Executor();
  for (const source of [keeper(), all([keeper()]), stream([1]).mapConcurrent(1, keeper).next()]) executor.spawn(source);
  executor.tick();
  probe(keeper()).poll();
  assert.equal(wakers.length, 4);
  for (const { wake } of wakers) {
    for (const self of [undefined, {}]) refuses(() => wake.call(self), /Write \(\) => waker.wake\(\)/);
  }
});

test("a poll that is an async function or a generator is refused", () => {
  refuses(() => blockOn({ async poll() {} }), /^poll must be a plain function/);
  refuses(() => pollFn(function* () {}), /^poll must be a plain function/);
});

test("a handle gives its result without a wait, but not before it has one", () => {
  const executor = new Executor({ onError() {} });
  const [good, bad] = [executor.spawn(ready(1), { name: "good" }), executor.spawn(fail(new Error("bad")))];
  refuses(() => good.result(), /task 1 good is still running/);
  executor.tick();
  assert.deepEqual([good.result(), inspect(good)], [1, "JoinHandle { task 1 good: completed }"]);
  refuses(() => bad.result(), /^bad$/);
});

test("a loop over a coroutine that waits is refused, and does not go on for ever", () => {
  function* waits() {
    yield* sleep(1);
  }
  for (const iterate of [() => [...waits()], () => Array.from(waits())]) {
    refuses(
      () =>
        blockOn(function* () {
          iterate();
        }),
      /only be iterated by yield\*/,
    );
  }
});

test.run();
