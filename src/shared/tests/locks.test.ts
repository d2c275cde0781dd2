// The locks, the condition variable, the barrier and SharedOnce, on one thread.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { blockOn, Executor, type Future, type Guard, Mutex, never, Pending, pollFn, run, sleep, yieldNow } from "rouse";
import { portable } from "rouse/pool";
import { SharedBarrier, SharedCondvar, SharedMutex, SharedOnce, SharedSemaphore, SpinLock } from "rouse/shared";
import { checkFuture } from "rouse/testing";
import { manual, raise } from "../../../runtime/executor/tests/probe.fixture.js";
import { rejection, sameType, test } from "../../../runtime/testing/tests/harness.fixture.js";
import { assertIncludes } from "../../../runtime/testing/tests/includes.fixture.js";
import { play, refuses, takeAny, waitingOn } from "../../sync/tests/crowd.fixture.js";
import { range } from "./model.fixture.js";
import { atEveryStop } from "./pause.fixture.js";

/** Gives each future its first poll. The result polls them on, and tells their states. */
function begin(...futures: Future<unknown>[]) {
  const { executor } = manual();
  const tasks = futures.map((future) => executor.spawn(future));
  executor.runUntilStalled();
  const states = () => {
    executor.runUntilStalled();
    return tasks.map((task) => task.state);
  };
  return { tasks, states };
}

for (const Lock of [SharedMutex, SpinLock]) {
  test(`${Lock.name}.lock keeps the contract, and a drop leaves the lock free`, () =>
    checkFuture((trial) => {
      const lock = new Lock();
      const guard = lock.tryLock()!;
      trial.event(() => guard.release());
      trial.afterDrop(() => assert.ok(!lock.locked));
      trial.afterFinish(() => assert.ok(lock.locked));
      return Lock.from(lock.buffer).lock();
    }));

  test(`the guard of a ${Lock.name} releases once, by using or by release`, () => {
    const lock = new Lock();
    sameType<ReturnType<typeof lock.lock>, Future<Guard>>(true);
    {
      using guard = lock.lockSync();
      assert.deepEqual([guard.held, lock.locked, lock.tryLock()], [true, true, undefined]);
      assert.equal(waitingOn(lock.lock()), `a ${Lock.name}`);
    }
    const first = lock.tryLock()!;
    first.release();
    const second = lock.tryLock()!;
    first.release();
    assert.deepEqual([first.held, second.held, lock.locked], [false, true, true]);
  });

  test(`${Lock.name}.unlock ends the present hold, whose guard cannot then end the next`, () => {
    const lock = new Lock();
    refuses(() => lock.unlock(), Error, /unlock: it is not locked/);
    const evicted = lock.tryLock()!;
    const { states } = begin(lock.lock());
    lock.unlock();
    assert.deepEqual([states(), evicted.held], [["completed"], false]);
    evicted.release();
    assert.ok(lock.locked);
  });

  test(`of two that race for a ${Lock.name}, exactly one gets it`, () => {
    atEveryStop((stop) => {
      const lock = new Lock();
      const guards: (Guard | undefined)[] = [];
      guards.push(
        stop.pause(
          () => lock.tryLock(),
          () => guards.push(lock.tryLock()),
        ),
      );
      assert.equal(guards.filter(Boolean).length, 1);
    });
  });
}

test("a SharedSemaphore loses no permit and no wake, whatever is polled or dropped when", () =>
  play((crowd, size) => {
    const semaphore = new SharedSemaphore(size);
    const holds: { guard: Guard; count: number }[] = [];
    const acquire = (n: number) => {
      const count = n % (size + 1);
      crowd.add(semaphore.acquire(count), { done: (guard) => holds.push({ guard, count }) });
    };
    return {
      moves: [acquire, (n) => takeAny(holds, n)?.guard.release()],
      settled: () =>
        assert.equal(
          semaphore.available,
          holds.reduce((left, { count }) => left - count, size),
        ),
      end() {
        for (; holds.length > 0; crowd.settle()) holds.pop()!.guard.release();
        assert.equal(semaphore.available, size);
      },
    };
  }));

test("SharedSemaphore.release gives back permits without their guard, but no more than are taken", () => {
  const semaphore = new SharedSemaphore(3);
  const guard = semaphore.acquireSync(3);
  assert.deepEqual(
    [semaphore.tryAcquire(), waitingOn(semaphore.acquire(2))],
    [undefined, "2 permits of a SharedSemaphore"],
  );
  const { states } = begin(semaphore.acquire(2));
  semaphore.release();
  assert.deepEqual(states(), ["running"]);
  semaphore.release(2);
  assert.deepEqual(states(), ["completed"]);
  for (const release of [() => semaphore.release(3), () => guard.release()]) {
    refuses(release, RangeError, /cannot give back 3 permits, as fewer are taken/);
  }
  assert.equal(semaphore.available, 1);
});

test("SharedCondvar.wait keeps the contract, and a drop leaves the lock to whoever has it", () =>
  checkFuture(
    (trial) => {
      const [mutex, condvar] = [new SharedMutex(), new SharedCondvar()];
      const guard = mutex.tryLock()!;
      let other: Guard | undefined;
      trial.event(() => {
        other = mutex.tryLock();
        condvar.notifyOne();
      });
      trial.event(() => other?.release());
      trial.afterDrop(() => assert.equal(mutex.locked, guard.held));
      return condvar.wait(guard).map((same) => same === guard && guard.held);
    },
    { result: assert.ok },
  ));

test("a notification is not stored, and is not lost with a waiter that is dropped", () => {
  const [semaphore, condvar] = [new SharedSemaphore(3), new SharedCondvar()];
  condvar.notifyAll();
  const { tasks, states } = begin(...range(2).map(() => condvar.wait(semaphore.tryAcquire()!)));
  assert.deepEqual([states(), semaphore.available], [["running", "running"], 3]);
  assert.equal(waitingOn(condvar.wait(semaphore.tryAcquire()!)), "a SharedCondvar");
  condvar.notifyOne();
  tasks[0].abort();
  assert.deepEqual([states(), semaphore.available], [["cancelled", "completed"], 2]);
});

test("a notification that comes at any step after the lock is given away is heard", () => {
  atEveryStop((stop) => {
    const [mutex, condvar, executor] = [new SharedMutex(), new SharedCondvar(), new Executor()];
    const task = executor.spawn(condvar.wait(mutex.tryLock()!));
    const notify = () => {
      using guard = mutex.tryLock();
      if (guard) condvar.notifyOne();
      return guard !== undefined;
    };
    let notified = false;
    stop.pause(
      () => executor.tick(),
      () => {
        notified = notify();
      },
    );
    if (!notified) notify();
    executor.runUntilStalled();
    assert.equal(task.state, "completed");
  });
});

test("a SharedCondvar refuses a guard that is not a shared one or not held, and never locks for a released one", async () => {
  const [mutex, condvar] = [new SharedMutex(), new SharedCondvar()];
  for (const bad of [new Mutex().tryLock(), mutex, undefined] as any[]) {
    refuses(() => condvar.wait(bad), TypeError, /SharedCondvar.wait takes the guard of a SharedMutex/);
  }
  const guard = mutex.tryLock()!;
  const { tasks, states } = begin(condvar.wait(guard), condvar.wait(guard));
  refuses(() => condvar.waitSync(guard), Error, /does not hold its lock/);
  guard.release();
  condvar.notifyAll();
  assert.deepEqual([states(), mutex.locked], [["failed", "failed"], false]);
  for (const task of tasks) assertIncludes((await rejection(task)).message, "does not hold its lock");
});

test("a SharedBarrier lets whole rounds pass, each with one leader, whatever is polled or dropped when", () =>
  play((crowd, size) => {
    const barrier = new SharedBarrier(size).startBeforeWrap(2);
    let round: object[] = [];
    const arrive = () => {
      const me = {};
      let place = 0;
      crowd.add(barrier.wait(), {
        arrive() {
          place = round.push(me);
          if (place === size) round = [];
        },
        done: ({ isLeader }) => assert.deepEqual([round.includes(me), isLeader], [false, place === size]),
        dropped() {
          round = round.filter((other) => other !== me);
        },
      });
    };
    return {
      moves: [arrive],
      settled: () => assert.equal(crowd.members.length, round.length),
      end() {
        for (; round.length > 0; crowd.settle()) arrive();
      },
    };
  }));

test("a withdrawal that races with the last arrival either comes first or leaves the next round alone", () => {
  atEveryStop((stop) => {
    const barrier = new SharedBarrier(2);
    const { tasks, states } = begin(barrier.wait());
    let ticket = 0;
    tasks[0].abort();
    stop.pause(states, () => {
      ticket = barrier.arrive();
    });
    const filled = barrier.hasPassed(ticket);
    assert.equal(barrier.hasPassed(barrier.arrive()), !filled);
  });
});

test("an arrival that is dropped twice is withdrawn once", () => {
  const barrier = new SharedBarrier(3);
  barrier.arrive();
  const arrival = barrier.wait();
  begin(pollFn((ctx) => arrival.poll(ctx) === Pending));
  arrival.drop();
  arrival.drop();
  assert.deepEqual([barrier.arrive(), barrier.waitSync()], [1, { isLeader: true }]);
});

test("SharedBarrier.waitFor keeps the contract, and its ticket outlives a drop and later rounds", () =>
  checkFuture(
    (trial) => {
      const barrier = new SharedBarrier(2);
      const ticket = barrier.arrive();
      assert.ok(!barrier.hasPassed(ticket));
      trial.event(() => range(4).map(() => barrier.arrive()));
      trial.afterDrop(() => assert.deepEqual(barrier.waitForSync(ticket), { isLeader: false }));
      return barrier.waitFor(ticket);
    },
    { result: (result) => assert.deepEqual(result, { isLeader: false }) },
  ));

test("SharedOnce.run keeps the contract, takes over from a dropped initialiser, and leaves its turn when dropped", () =>
  checkFuture(
    (trial) => {
      const once = new SharedOnce();
      const { tasks, states } = begin(once.run(never));
      trial.event(() => {
        tasks[0].abort();
        states();
      });
      trial.afterDrop(() => assert.ok(!once.initialized && once.runSync(() => {})));
      trial.afterFinish(() => assert.ok(once.initialized && !once.runSync(raise("again"))));
      return once.run(yieldNow);
    },
    { result: assert.ok },
  ));

test("only its own caller gets an initialiser's error, and the next runs after its cleanup", async () => {
  const [once, log] = [new SharedOnce(), [] as string[]];
  const slow = (name: string, end: () => Future<unknown>) =>
    once.run(function* () {
      try {
        log.push(`${name} starts`);
        yield* yieldNow();
        yield* end();
      } finally {
        log.push(`${name} ends`);
      }
    });
  const { tasks, states } = begin(slow("a", raise("meant")), slow("b", never), slow("c", yieldNow), slow("d", never));
  assert.equal(waitingOn(once.run(never)), "another initialiser of a SharedOnce");
  tasks[1].abort();
  assert.deepEqual(states(), ["failed", "cancelled", "completed", "completed"]);
  assert.deepEqual([await rejection(tasks[0]), await tasks[2], await tasks[3]], ["meant", true, false]);
  assert.deepEqual(log, ["a starts", "a ends", "b starts", "b ends", "c starts", "c ends"]);
});

test("a portable future that abandons its initialiser gives up its turn", () => {
  const once = new SharedOnce();
  const fickle = portable({ unused: "i32" }, (_, ctx) => once.run(never).poll(ctx) === Pending);
  assert.ok(blockOn(fickle({ unused: 0 })));
  assert.deepEqual(begin(once.run(() => {})).states(), ["completed"]);
});

test("an initialiser that nothing would wait for is refused, and does not count", async () => {
  const once = new SharedOnce();
  refuses(() => once.run(async () => {}), TypeError, /fromPromise/);
  assertIncludes((await rejection(run(once.run(() => Promise.resolve())))).message, "fromPromise");
  for (const init of [() => sleep(1), function* () {}, async () => {}]) {
    refuses(() => once.runSync(init), TypeError, /nothing would wait for\. Use run\(init\)/);
  }
  refuses(() => once.run(1 as any), TypeError, /SharedOnce.run: init must be a function/);
  assert.deepEqual([once.initialized, once.runSync(() => 1), once.initialized], [false, true, true]);
});

test("a count, a ticket or a buffer that makes no sense is refused", () => {
  const [semaphore, barrier] = [new SharedSemaphore(2), new SharedBarrier(2)];
  for (const bad of [-1, 1.5, Number.NaN, Infinity]) {
    refuses(() => new SharedSemaphore(bad), RangeError, /^SharedSemaphore: permits (must be a whole number|is NaN)/);
    refuses(() => new SharedBarrier(bad), RangeError, /^SharedBarrier: parties (must be a whole number|is NaN)/);
    for (const method of ["acquire", "acquireSync", "tryAcquire", "release"] as const) {
      refuses(() => semaphore[method](bad), RangeError, new RegExp(`SharedSemaphore.${method}: count`));
    }
    for (const method of ["waitFor", "waitForSync", "hasPassed"] as const) {
      refuses(() => barrier[method](bad), RangeError, new RegExp(`${method} takes the ticket that arrive`));
    }
  }
  refuses(() => semaphore.acquire(3), RangeError, /has only 2 in all/);
  for (const Class of [SharedMutex, SpinLock, SharedCondvar, SharedOnce, SharedBarrier]) {
    refuses(() => new (Class as any)(semaphore.buffer), TypeError, new RegExp(`use ${Class.name}.from\\(buffer\\)`));
    refuses(() => Class.from(semaphore.buffer), TypeError, /Use SharedSemaphore.from\(buffer\)/);
  }
});

test("the published types show none of the internal routes", () => {
  for (const file of [
    "channel",
    ...["barrier", "condvar", "mutex", "once", "semaphore", "spin-lock"].map((name) => `lock/${name}`),
  ]) {
    assert.doesNotMatch(
      readFileSync(new URL(`../${file}.d.ts`, import.meta.url), "utf8"),
      /startBeforeWrap|Region|Wait</,
    );
  }
});

test.run();
