import assert from "node:assert/strict";
import { blockOn, type Future, type Guard, Mutex, never, RwLock, Semaphore, sleep, timeout } from "rouse";
import { manual } from "../../../runtime/executor/tests/probe.fixture.js";
import { sameType, script, test } from "../../../runtime/testing/tests/harness.fixture.js";
import { Crowd, type Member, play, refuses, takeAny, waitingOn } from "./crowd.fixture.js";

/** Any lock, seen as `total` permits. */
interface Lock {
  total: number;
  countFor(n: number): number;
  acquire(count: number): Future<Guard>;
  tryAcquire(count: number): Guard | undefined;
  checkFree?(free: number): void;
}

function playLock(make: (size: number) => Lock): void {
  play((crowd, size) => {
    const lock = make(size);
    const holds: { guard: Guard; count: number }[] = [];
    const spent: Guard[] = [];
    const wants = new Map<Member, number>();
    const free = () => holds.reduce((left, { count }) => left - count, lock.total);
    const hold = (guard: Guard, count: number) => {
      holds.push({ guard, count });
      assert.ok(free() >= 0, "a permit is held twice");
    };
    const release = (n: number) => {
      const guard = takeAny(holds, n)?.guard;
      guard?.release();
      if (guard !== undefined) spent.push(guard);
    };
    const acquire = (n: number) => {
      const count = lock.countFor(n);
      const done = (guard: Guard, member: Member) => {
        crowd.assertInOrder(member);
        hold(guard, count);
      };
      wants.set(crowd.add(lock.acquire(count), { done }), count);
    };
    const tryAcquire = (n: number) => {
      const guard = lock.tryAcquire(lock.countFor(n));
      if (guard === undefined) return;
      assert.equal(crowd.asleep.length, 0, "it jumped the queue");
      hold(guard, lock.countFor(n));
    };
    return {
      moves: [acquire, acquire, release, tryAcquire, (n) => takeAny(spent, n)?.release()],
      settled() {
        lock.checkFree?.(free());
        const [first] = crowd.asleep.sort((a, b) => a.arrival - b.arrival);
        if (first !== undefined) assert.ok(wants.get(first)! > free(), "a waiter could be served");
      },
      end() {
        while (holds.length > 0) {
          release(0);
          crowd.settle();
        }
        assert.ok(lock.tryAcquire(lock.total), "a permit was lost");
        assert.ok(!lock.tryAcquire(1), "a permit was doubled");
      },
    };
  });
}

test("under random cancellation a semaphore loses and doubles no permit, and serves in order", () => {
  playLock((total) => {
    const semaphore = new Semaphore(total);
    return {
      total,
      countFor: (n) => n % (total + 1),
      acquire: (count) => semaphore.acquire(count),
      tryAcquire: (count) => semaphore.tryAcquire(count),
      checkFree: (free) => assert.equal(semaphore.available, free),
    };
  });
});

test("under random cancellation a mutex has one holder, is never lost, and serves in order", () => {
  playLock(() => {
    const mutex = new Mutex();
    return {
      total: 1,
      countFor: () => 1,
      acquire: () => mutex.lock(),
      tryAcquire: () => mutex.tryLock(),
      checkFree: (free) => assert.equal(mutex.locked, free === 0),
    };
  });
});

test("under random cancellation an RwLock has readers or one writer, is never lost, and serves in order", () => {
  playLock(() => {
    const lock = new RwLock();
    return {
      total: 1000,
      countFor: (n) => (n % 3 === 0 ? 1000 : 1),
      acquire: (count) => (count === 1 ? lock.read() : lock.write()),
      tryAcquire: (count) => (count === 1 ? lock.tryRead() : lock.tryWrite()),
    };
  });
});

test("tasks that hold a mutex across a sleep take turns", () => {
  const { executor, clock } = manual({ autoAdvance: true });
  const mutex = new Mutex();
  const log: string[] = [];
  for (const name of "abc") {
    executor.spawn(function* () {
      using _guard = yield* mutex.lock();
      yield* sleep(10);
      log.push(`${name}${clock.now()}`);
    });
  }
  executor.runUntilStalled();
  assert.deepEqual(log, ["a10", "b20", "c30"]);
  assert.ok(!mutex.locked);
});

test("a lock granted to a dropped waiter passes to the next, and an aborted holder lets go", () => {
  const { executor, pass } = manual();
  const mutex = new Mutex();
  const guard = mutex.tryLock()!;
  const dropped = executor.spawn(mutex.lock());
  const holder = executor.spawn(function* () {
    using _guard = yield* mutex.lock();
    yield* never();
  });
  pass(0);
  guard.release();
  dropped.abort();
  pass(0);
  assert.equal(executor.dump()[0].waitingOn, "never()");
  holder.abort();
  pass(0);
  assert.ok(!mutex.locked);
});

test("a waiting writer holds back later readers, until it times out", () => {
  const { executor, pass } = manual();
  const lock = new RwLock();
  assert.ok(lock.tryRead() && lock.tryRead());
  executor.spawn(timeout(10, lock.write()));
  const reader = executor.spawn(lock.read());
  pass(0);
  assert.deepEqual([reader.state, lock.tryRead()], ["running", undefined]);
  pass(10);
  assert.equal(reader.state, "completed");
});

test("a guard released twice does not free the next holder's lock", () => {
  const mutex = new Mutex();
  const first = mutex.tryLock()!;
  first.release();
  const second = mutex.tryLock()!;
  first.release();
  first[Symbol.dispose]();
  assert.deepEqual([first.held, second.held, mutex.locked], [false, true, true]);
});

test("a hand-written drop may drop an acquire that has finished", () => {
  const semaphore = new Semaphore(1);
  const guard = semaphore.tryAcquire()!;
  const crowd = new Crowd();
  const acquire = semaphore.acquire();
  crowd.add(acquire);
  crowd.settle();
  guard.release();
  crowd.settle();
  acquire.drop();
  assert.equal(semaphore.available, 0);
});

test("without Symbol.dispose, a guard has the key that transpilers fall back to", async () => {
  const { stdout, stderr } = await script(`
    globalThis.Symbol = new Proxy(function () {}, (Real => ({
      apply: (_, __, args) => Real(...args),
      get: (_, key) => (key === "dispose" ? undefined : Real[key]),
    }))(Symbol));
    const { Mutex } = await import("rouse");
    const mutex = new Mutex();
    mutex.tryLock()[Symbol.for("Symbol.dispose")]();
    console.log(mutex.locked);
  `);
  assert.equal(stdout + stderr, "false\n");
});

test("a semaphore refuses counts that make no sense, and zero permits are free", () => {
  for (const permits of [-1, 1.5, Infinity])
    refuses(() => new Semaphore(permits), RangeError, /whole number of at least 0/);
  refuses(() => new Semaphore(2 ** 53), RangeError, /counted exactly/);
  refuses(() => new Semaphore("2" as never), TypeError, /permits must be a number/);
  const semaphore = new Semaphore(2);
  for (const method of ["acquire", "tryAcquire"] as const) {
    for (const count of [-1, 0.5, Number.NaN])
      refuses(() => semaphore[method](count), RangeError, /count (must|is NaN)/);
    refuses(() => semaphore[method](3), RangeError, /is 3, but the semaphore has only 2/);
  }
  assert.ok(semaphore.tryAcquire(2));
  blockOn(semaphore.acquire(0)).release();
  assert.equal(semaphore.available, 0);
});

test("a wait for a lock says which kind", () => {
  const [mutex, lock, semaphore] = [new Mutex(), new RwLock(), new Semaphore(2)];
  assert.ok(mutex.tryLock() && lock.tryWrite() && semaphore.tryAcquire(2));
  assert.deepEqual(
    [mutex.lock(), lock.read(), lock.write(), semaphore.acquire(), semaphore.acquire(2)].map(waitingOn),
    [
      "Mutex held by code outside any task",
      "RwLock (to read) held by code outside any task",
      "RwLock (to write) held by code outside any task",
      "Semaphore (1 permit) held by code outside any task",
      "Semaphore (2 permits) held by code outside any task",
    ],
  );
});

test("a guard's type flows through yield*, and a forgotten yield* does not compile", () => {
  blockOn(function* () {
    using guard = yield* new Mutex().lock();
    sameType<typeof guard, Guard>(true);
    sameType<ReturnType<Semaphore["tryAcquire"]>, Guard | undefined>(true);
    assert.throws(() => {
      // @ts-expect-error A future is not a guard.
      using _future = new Mutex().lock();
    });
  });
});

test.run();
