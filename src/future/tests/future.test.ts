import assert from "node:assert/strict";
import {
  all,
  blockOn,
  type Context,
  type Executor,
  type Future,
  fail,
  future,
  interval,
  type JoinHandle,
  never,
  Pending,
  pollFn,
  race,
  ready,
  sleep,
  timeout,
  yieldNow,
} from "rouse";
import { manual, Probe, raise, Wakes } from "../../../runtime/executor/tests/probe.fixture.js";
import { test, thrown } from "../../../runtime/testing/tests/harness.fixture.js";

const boom = new Error("boom");

test("map, andThen and orElse each act on their own outcome, and pass the other on", () => {
  const unreachable = raise(new Error("unreachable"));
  assert.equal(
    blockOn(
      ready(2)
        .orElse(unreachable)
        .map((n) => n + 1)
        .andThen((n) => yieldNow().map(() => n * 2)),
    ),
    6,
  );
  assert.equal(blockOn(fail(boom).map(unreachable).andThen(unreachable).orElse(ready)), boom);
  assert.equal(
    thrown(() => blockOn(fail("first").orElse(() => yieldNow().map(raise(boom))))),
    boom,
  );
});

test("a dropped chain drops only the future that is running, and orElse does not see that", () => {
  const [first, second] = [new Probe().resolve("done"), new Probe()];
  let recovered = false;
  const chain = first.andThen(() => second).orElse(() => pollFn(() => (recovered = true)));
  blockOn(race([chain, ready()]));
  assert.deepEqual([first.drops, second.drops, recovered], [0, 1, false]);
});

test("a future is not dropped when the callback after it throws", () => {
  const probes = [new Probe().resolve("done"), new Probe().resolve("done")];
  assert.equal(
    thrown(() => blockOn(probes[0].map(raise(boom)))),
    boom,
  );
  assert.equal(
    thrown(() => blockOn(probes[1].andThen(raise(boom)))),
    boom,
  );
  assert.deepEqual([probes[0].drops, probes[1].drops], [0, 0]);
});

test("ensure runs once, whether its future completes, fails or is dropped", () => {
  const log: string[] = [];
  blockOn(yieldNow().ensure(() => log.push("completed")));
  thrown(() => blockOn(fail(boom).ensure(() => log.push("failed"))));
  blockOn(race([never().ensure(() => log.push("dropped")), ready()]));
  assert.deepEqual(log, ["completed", "failed", "dropped"]);
});

test("a bare pollable needs no drop method", () => {
  assert.equal(blockOn(race([future({ poll: () => Pending }), { poll: () => Pending }, { poll: () => 7 }])), 7);
});

test("all and race take any iterable, and all of nothing is an empty array", () => {
  assert.deepEqual(blockOn(all(new Set([ready(1), ready(2)]))), [1, 2]);
  assert.equal(blockOn(race([never(), ready(2)].values())), 2);
  assert.deepEqual(blockOn(all([])), []);
});

test("a race fails if its first future to finish does", () => {
  const loser = new Probe();
  assert.equal(
    thrown(() => blockOn(race([loser, fail(boom), ready()]))),
    boom,
  );
  assert.equal(loser.drops, 1);
});

test("a combinator that refuses one of its futures drops those it had taken", () => {
  const taken = new Probe();
  thrown(() => all([taken, 42 as never]));
  assert.equal(taken.drops, 1);
});

test("a wake in an all of 100,000 polls one future", () => {
  const { executor } = manual();
  const probes = Array.from({ length: 100_000 }, () => new Probe());
  executor.spawn(all(probes));
  executor.tick();
  probes[500].waker!.wake();
  probes[500].waker!.wake();
  executor.tick();
  assert.equal(
    probes.reduce((sum, { polls }) => sum + polls, 0),
    probes.length + 1,
  );
});

test("the waker of a branch that has finished wakes nobody", () => {
  const { executor } = manual();
  const done = new Probe().resolve("done");
  executor.spawn(all([done, never()]));
  executor.tick();
  done.waker!.wake();
  assert.equal(executor.tick(), 0);
});

/** Each becomes ready 10 ms after its first poll. */
const builtIns: Record<string, (executor: Executor) => Future<unknown>> = {
  sleep: () => sleep(10),
  timeout: () => timeout(10, never()).orElse(ready),
  interval: () => interval(10).next(),
  all: () => all([sleep(10), ready()]),
  race: () => race([never(), sleep(10)]),
  "a chain": () =>
    ready()
      .andThen(() => sleep(10).map(String))
      .ensure(() => {}),
  "a coroutine": () =>
    future(function* () {
      yield* sleep(10);
    }),
  "a join": (executor) => future(executor.spawn(sleep(10))),
};

for (const [name, make] of Object.entries(builtIns)) {
  test(`${name} bears spurious polls, and wakes only the waker of the latest`, () => {
    const { executor, pass } = manual();
    const subject = make(executor);
    const wakers = [new Wakes(), new Wakes(), new Wakes()];
    let latest = 0;
    let outer!: Context["waker"];
    const handle: JoinHandle<unknown> = executor.spawn(
      pollFn((ctx) => {
        outer = ctx.waker;
        return subject.poll(ctx.withWaker(wakers[latest]));
      }),
    );
    pass(0);
    for (latest of [0, 1, 2, 2]) {
      outer.wake();
      pass(2);
    }
    assert.equal(handle.state, "running");
    pass(2);
    assert.deepEqual(
      wakers.map(({ count }) => count),
      [0, 0, 1],
    );
    outer.wake();
    pass(0);
    assert.equal(handle.state, "completed");
  });
}

test("a sleep that is first polled by one task and then by another wakes the second", () => {
  const { executor, pass } = manual();
  const shared = all([sleep(10)]);
  executor.blockOn(pollFn((ctx) => shared.poll(ctx) === Pending));
  const handle = executor.spawn(shared);
  pass(0);
  pass(10);
  assert.equal(handle.state, "completed");
});

test.run();
