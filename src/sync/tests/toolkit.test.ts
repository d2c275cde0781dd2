import assert from "node:assert/strict";
import {
  broadcast,
  ChannelClosedError,
  channel,
  Done,
  Empty,
  fail,
  interval,
  JoinSet,
  Pending,
  pollFn,
  race,
  retry,
  Semaphore,
  SemaphoreClosedError,
  sleep,
  sleepUntil,
  timeout,
  watch,
  yieldNow,
} from "rouse";
import { probe, simulate } from "rouse/testing";
import { test, thrown } from "../../../runtime/testing/tests/harness.fixture.js";

const now = () => pollFn((ctx) => ctx.now());

test("permits that are removed go at once if they are free, and otherwise as they are released", () => {
  const semaphore = new Semaphore(3);
  const held = [semaphore.tryAcquire()!, semaphore.tryAcquire()!];
  semaphore.removePermits(2);
  const waiter = probe(semaphore.acquire());
  assert.deepEqual([waiter.poll(), semaphore.available], [Pending, 0]);
  held[0].release();
  assert.ok(!waiter.woken);
  held[1].release();
  assert.ok(waiter.woken);
  assert.throws(() => semaphore.removePermits(2), /has only 1 in all/);
  assert.throws(() => semaphore.addPermits(Number.MAX_SAFE_INTEGER), /cannot be counted/);
  assert.throws(() => new Semaphore(1).acquire(2), /has only 1 in all/);
});

test("a closed semaphore fails its waiters and later callers, and its holders keep their permits", () => {
  const semaphore = new Semaphore(1);
  const guard = semaphore.tryAcquire()!;
  const waiter = probe(semaphore.acquire());
  waiter.poll();
  semaphore.close();
  assert.deepEqual([waiter.woken, guard.held, semaphore.closed], [true, true, true]);
  guard.release();
  for (const use of [() => waiter.poll(), () => semaphore.tryAcquire(), () => probe(semaphore.acquire()).poll()])
    assert.ok(thrown(use) instanceof SemaphoreClosedError);
});

test("a broadcast or a watch closes with the last of its receivers", () => {
  for (const [tx, first] of [broadcast<number>(1), watch(0)]) {
    const second = tx.subscribe();
    const [closed, reader] = [probe(tx.whenClosed()), probe(first.next())];
    reader.poll();
    first.close();
    first.close();
    assert.deepEqual([reader.woken, reader.poll(), closed.poll(), tx.closed], [true, Done, Pending, false]);
    second.close();
    assert.deepEqual([closed.woken, closed.poll()], [true, undefined]);
    assert.throws(
      () => tx.send(1),
      (error: unknown) => error instanceof ChannelClosedError,
    );
  }
});

test("waitFor sees the present value, marks what it gives as seen, and fails once nothing can come", () => {
  const [tx, rx] = watch(1);
  assert.deepEqual([probe(rx.waitFor((n) => n === 1)).poll(), rx.hasChanged], [1, false]);
  tx.send(2);
  tx.close();
  assert.ok(thrown(() => probe(rx.waitFor((n) => n === 3)).poll()) instanceof ChannelClosedError);
  assert.ok(rx.hasChanged);
  assert.deepEqual([probe(rx.waitFor((n) => n === 2)).poll(), rx.hasChanged], [2, false]);
  assert.throws(() => probe(rx.waitFor((async () => true) as never)).poll(), /must answer at once/);
});

test("an interval can tick at once, and a reset starts its rhythm anew, also while it is awaited", () => {
  for (const missed of ["skip", "burst", "delay"] as const) {
    const times = simulate(function* () {
      const ticks = interval(10, { immediate: true, missed });
      const seen = [yield* ticks.next(), yield* ticks.next()];
      yield* sleep(4);
      ticks.reset();
      seen.push(yield* ticks.next());
      new JoinSet().spawn(sleep(7).map(() => ticks.reset()));
      return [...seen, yield* ticks.next(), yield* ticks.next()];
    });
    assert.deepEqual(times, [0, 10, 24, 41, 51]);
  }
});

test("sleepUntil a date waits for the time that is left, on the task's clock", () => {
  const slept = simulate(() => sleepUntil(new Date(Date.now() + 3_600_000)).andThen(now));
  assert.ok(slept > 3_500_000 && slept <= 3_600_000, String(slept));
  assert.throws(() => sleepUntil(new Date("soon")), /date is invalid/);
});

test("a chunk goes out when it is full or has waited, and its time survives a dropped next", () => {
  const [tx, rx] = channel<number>(9);
  const chunks = rx.chunks(2, { maxWaitMs: 10 });
  const reader = probe(function* () {
    const full = yield* chunks.next();
    yield* timeout(6, chunks.next()).orElse(yieldNow);
    return [full, yield* chunks.next(), yield* now()];
  });
  reader.poll();
  reader.advance(50);
  for (const n of [1, 2, 3]) tx.trySend(n);
  let result = reader.poll();
  for (; result === Pending; result = reader.poll()) reader.advance(1);
  assert.deepEqual(result, [[1, 2], [3], 60]);
});

test("tryJoinNext gives a result or an error that is there, and does not wait", () => {
  simulate(function* () {
    const set = new JoinSet();
    assert.equal(set.tryJoinNext(), Done);
    set.spawn(sleep(1).map(() => "a"));
    set.spawn(sleep(2).andThen(() => fail("b")));
    assert.equal(set.tryJoinNext(), Empty);
    yield* sleep(3);
    assert.deepEqual([set.tryJoinNext(), thrown(() => set.tryJoinNext()), set.tryJoinNext()], ["a", "b", Done]);
  });
});

test("retry caps and shortens its waits, and stops at an error that is not worth another try", () => {
  const times: number[] = [];
  const attempt = (n: number) => now().andThen((time) => fail(times.push(time) && n));
  const options = { attempts: 9, delayMs: 100, factor: 4, maxDelayMs: 1000, jitter: 0.5, random: () => 0.2 };
  assert.equal(
    thrown(() => simulate(() => retry(attempt, { ...options, shouldRetry: (error) => error !== 4 }))),
    4,
  );
  assert.deepEqual(times, [0, 90, 450, 1350]);
  assert.throws(() => retry(attempt, { jitter: 2 }), /jitter must be from 0 to 1/);
});

test("an interval without end ticks at once if told to, and never again", () => {
  for (const missed of ["skip", "burst", "delay"] as const) {
    const ticks = interval(Infinity, { immediate: true, missed });
    const seen = simulate(function* () {
      return [yield* ticks.next(), yield* race([ticks.next(), sleep(1e6).map(() => "none")])];
    });
    assert.deepEqual(seen, [0, "none"]);
  }
});

test.run();
