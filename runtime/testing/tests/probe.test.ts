import assert from "node:assert/strict";
import {
  type Context,
  channel,
  Done,
  fail,
  never,
  Pending,
  type Poll,
  pollFn,
  ready,
  scope,
  sleep,
  spawn,
  TaskLocal,
  type Waker,
  yieldNow,
} from "rouse";
import { probe } from "rouse/testing";
import { raise } from "../../executor/tests/probe.fixture.js";
import { sameType, test, thrown } from "./harness.fixture.js";

test("a probe shows a sleep's timer, its wake and its result", () => {
  const p = probe(sleep(100).map(() => "up"));
  assert.equal(p.poll(), Pending);
  p.advance(99);
  assert.deepEqual([p.woken, p.timers], [false, 1]);
  p.advance(1);
  assert.deepEqual([p.woken, p.timers], [true, 0]);
  const result = p.poll();
  sameType<typeof result, Poll<string>>(true);
  assert.equal(result, "up");
});

test("a wake does not poll, and only the latest waker counts", () => {
  const wakers: Waker[] = [];
  const p = probe(pollFn((ctx) => (wakers.push(ctx.waker) ? Pending : 0)));
  p.poll();
  p.poll();
  wakers[0].wake();
  assert.equal(p.woken, false);
  wakers[1].wake();
  p.advance(10);
  assert.deepEqual([p.woken, wakers.length], [true, 2]);
  p.poll();
  assert.equal(p.woken, false);
});

test("a probe shows what a drop has left", () => {
  const [tidy, untidy] = [probe(sleep(10)), probe(pollFn((ctx) => (ctx.wakeAt(10) ? Pending : 0)))];
  for (const p of [tidy, untidy]) {
    p.poll();
    p.drop();
  }
  assert.deepEqual([tidy.timers, untidy.timers], [0, 1]);
  for (const p of [tidy, untidy]) p.advance(10);
  assert.deepEqual([tidy.woken, untidy.woken], [false, true]);
});

test("probes can stand for both sides of a channel", () => {
  const [tx, rx] = channel<number>(1);
  const [first, second] = [probe(rx.recv()), probe(rx.recv())];
  assert.deepEqual([first.poll(), second.poll(), probe(tx.send(1)).poll()], [Pending, Pending, undefined]);
  assert.deepEqual([first.woken, second.woken], [true, false]);
  first.drop();
  assert.deepEqual([second.woken, second.poll()], [true, 1]);
  tx.close();
  assert.equal(probe(rx.recv()).poll(), Done);
});

test("scopes, spawns and task-local values work, and their timers fire on the way", () => {
  const local = new TaskLocal("none");
  const seen: string[] = [];
  const body = scope(function* (s) {
    s.defer(() => sleep(5).map(() => seen.push("cleaned")));
    yield* spawn(sleep(10));
    yield* sleep(10);
    seen.push(local.get());
    yield* never();
  });
  const p = probe(local.with("set", body));
  p.poll();
  p.advance(20);
  assert.deepEqual(seen, ["set"]);
  p.drop();
  p.advance(5);
  assert.deepEqual(seen, ["set", "cleaned"]);
});

test("a spawned task that never waits does not hang a probe", () => {
  const p = probe(() =>
    spawn(function* () {
      for (;;) yield* yieldNow();
    }),
  );
  assert.equal(p.poll(), Pending);
});

test("a future's error is thrown by poll, and a broken contract as such", () => {
  const error = new Error("boom");
  assert.equal(
    thrown(() => probe(fail(error)).poll()),
    error,
  );
  const dropError = thrown(() => probe({ poll: () => Pending, drop: raise(error) }).drop());
  assert.deepEqual([dropError.rule, dropError.cause], ["drop-throws", error]);
  assert.equal(thrown(() => probe(() => ready(spawn(fail(error)))).poll()).rule, "unjoined-failure");

  const kept = probe(pollFn((ctx) => ctx));
  (kept.poll() as Context).now();
  assert.equal(thrown(() => kept.advance(0)).rule, "kept-context");
});

test("a probe keeps its own side of the contract, and refuses bad input", () => {
  const [finished, dropped] = [probe(ready(1)), probe(never())];
  finished.poll();
  dropped.drop();
  assert.throws(() => finished.poll(), /has finished/);
  assert.throws(() => finished.drop(), /has finished/);
  assert.throws(() => dropped.poll(), /was dropped/);
  for (const ms of [-1, Infinity, NaN]) assert.throws(() => dropped.advance(ms), /probe\.advance/);
  // @ts-expect-error: a number is no future.
  assert.throws(() => probe(1), /probe got 1, which is not a future/);
});

test.run();
