// Programs that never end, or nest without end, must neither hold the thread nor grow.

import assert from "node:assert/strict";
import {
  blockOn,
  Executor,
  type Future,
  fail,
  fromPromise,
  future,
  ManualClock,
  never,
  race,
  ready,
  run,
  sleep,
  stream,
  TaskLocal,
  timeout,
  watch,
  yieldNow,
} from "rouse";
import { test, thrown } from "../../../runtime/testing/tests/harness.fixture.js";

function heapUsed() {
  globalThis.gc!();
  return process.memoryUsage().heapUsed;
}

test("awaits that throw at once count towards the limit, so a timeout ends their loop", () => {
  const [tx, rx] = watch(0);
  tx.close();
  const clock = new ManualClock();
  const executor = new Executor({ clock, onError() {} });
  let laps = 0;
  const task = executor.spawn(
    timeout(50, function* () {
      while (laps < 1e5) {
        try {
          yield* rx.changed();
        } catch {
          laps++;
        }
      }
    }),
  );
  executor.tick();
  assert.equal(laps, 128);
  clock.advance(50);
  executor.tick();
  assert.equal(thrown(() => task.result()).name, "TimeoutError");
});

test("a chain that recurs runs in constant space, and lets other tasks run", () => {
  const steps = [() => sleep(0), () => yieldNow(), () => fail(1).orElse(() => ready())];
  for (const step of steps) {
    let rounds = 0;
    const loop = (): Future<never> =>
      step()
        .andThen(() => ready(rounds++))
        .andThen(loop);
    const executor = new Executor();
    const task = executor.spawn(loop());
    executor.tick();
    assert.ok(rounds <= 128);
    const before = heapUsed();
    while (rounds < 200_000 && task.state === "running") executor.tick();
    assert.equal(task.state, "running");
    assert.ok(heapUsed() - before < 2e6);
  }
});

test("a chain of any length completes, and its drop runs every cleanup, innermost first", () => {
  const order: number[] = [];
  let sum = ready(0);
  let waiting: Future<unknown> = never();
  for (let i = 0; i < 100_000; i++) {
    sum = sum.andThen((n) => ready(n + 1));
    waiting = waiting.ensure(() => order.push(i));
  }
  const down = (n: number): Future<number> =>
    n === 0
      ? ready(0)
      : ready(n - 1)
          .andThen(down)
          .map((m) => m + 1);
  assert.deepEqual([blockOn(sum), blockOn(down(100_000))], [100_000, 100_000]);
  blockOn(race([waiting, ready()]));
  assert.ok(order.length === 100_000 && order.every((n, i) => n === i));
});

test("nesting that would overflow the stack fails with a reason, and drops every inner future once", () => {
  const local = new TaskLocal(0);
  const wrappers: ((inner: Future<unknown>) => Future<unknown>)[] = [
    (inner) => timeout(1e6, inner),
    (inner) => race([inner]),
    (inner) => local.with(1, inner),
  ];
  for (const wrap of wrappers) {
    const nest = (depth: number, inner: Future<unknown>, onEnd = () => {}) => {
      for (let i = 0; i < depth; i++) inner = wrap(inner.ensure(onEnd));
      return inner;
    };
    assert.equal(blockOn(nest(1000, ready(7))), 7);
    let ended = 0;
    const executor = new Executor({ onError: (error) => assert.fail(String(error)) });
    const error = thrown(() => executor.blockOn(nest(30_000, never(), () => ended++)));
    assert.match(error.message, /^Futures are nested \d+ deep/);
    assert.deepEqual([ended, executor.stats().timers], [30_000, 0]);
  }
});

test("coroutines that nest too deep run every finally block", () => {
  let [begun, ended] = [0, 0];
  function* descend(): Generator<any, void, unknown> {
    begun++;
    try {
      yield* future(descend);
    } finally {
      ended++;
    }
  }
  assert.match(thrown(() => blockOn(descend)).message, /^Futures are nested/);
  assert.ok(begun > 500 && ended === begun, `${ended} of ${begun}`);
});

test("racing a long-lived promise again and again keeps nothing, and still gets its result", async () => {
  for (const wrap of [
    (promise: Promise<string>) => promise,
    (promise: Promise<string>) => fromPromise(() => promise),
  ]) {
    let finish = (_: string) => {};
    const promise = new Promise<string>((resolve) => {
      finish = resolve;
    });
    const [growth, result] = await run(function* () {
      const before = heapUsed();
      for (let lap = 0; lap < 50_000; lap++) yield* race([wrap(promise), yieldNow()]);
      const growth = heapUsed() - before;
      finish("done");
      return [growth, yield* race([wrap(promise), never()])] as const;
    });
    assert.ok(growth < 2e6, `${growth} bytes`);
    assert.deepEqual([result, await run(promise)], ["done", "done"]);
  }
});

test("a stream with too many operators fails with a reason, and drops its source", () => {
  let closed = false;
  const endless = {
    next: () => ({ value: 1 }),
    return() {
      closed = true;
      return { done: true as const, value: 0 };
    },
  };
  let items = stream({ [Symbol.iterator]: () => endless });
  for (let i = 0; i < 20_000; i++) items = items.map((n) => n);
  assert.match(thrown(() => blockOn(items.next())).message, /^Futures are nested/);
  assert.ok(closed);
});

test.run();
