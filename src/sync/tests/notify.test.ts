import assert from "node:assert/strict";
import { blockOn, Condvar, type Guard, Mutex, Notify, RwLock, ready, TimeoutError, timeout } from "rouse";
import { failure, manual } from "../../../runtime/executor/tests/probe.fixture.js";
import { test } from "../../../runtime/testing/tests/harness.fixture.js";
import { Crowd, type Member, play, refuses, takeAny, waitingOn } from "./crowd.fixture.js";

test("under random cancellation each notifyOne completes exactly one waiter, in order", () => {
  play((crowd) => {
    const notify = new Notify();
    /** Sent and not yet received. Those that no woken waiter has are stored. */
    let owed = 0;
    const done = (_: unknown, member: Member) => {
      crowd.assertInOrder(member);
      assert.ok(--owed >= 0, "a notification was doubled");
    };
    const wait = () => crowd.add(notify.notified(), { done });
    const notifyOne = () => {
      if (owed === crowd.members.filter((member) => member.woken).length) owed++;
      notify.notifyOne();
    };
    return {
      moves: [wait, wait, notifyOne],
      settled: () => assert.ok(owed === 0 || crowd.members.length === 0, "a notification was lost"),
      end() {
        for (let left = owed; left >= 0; left--) wait();
        crowd.settle();
        assert.equal(owed, 0);
        while (crowd.members.length > 0) crowd.drop(crowd.members[0]);
      },
    };
  });
});

test("under random cancellation notifyAll completes the waits that exist, and no later one", () => {
  play((crowd) => {
    const notify = new Notify();
    const told = new Set<Member>();
    const notifyAll = () => {
      for (const member of crowd.members) told.add(member);
      notify.notifyAll();
    };
    const wait = () => crowd.add(notify.notified(), { done: (_, member) => assert.ok(told.has(member)) });
    return {
      moves: [wait, wait, notifyAll],
      settled: () => assert.ok(!crowd.members.some((member) => told.has(member))),
      end() {
        notifyAll();
        crowd.settle();
      },
    };
  });
});

test("notifyOne stores one notification, which a notifyAll does not use up", () => {
  const { executor, pass } = manual();
  const notify = new Notify();
  const early = notify.notified();
  notify.notifyOne();
  notify.notifyOne();
  notify.notifyAll();
  const handles = [early, notify.notified(), notify.notified()].map((wait) => executor.spawn(wait));
  pass(0);
  assert.deepEqual(
    handles.map(({ state }) => state),
    ["completed", "completed", "running"],
  );
});

test("a coroutine that is made to yield between its test and its wait misses no notifyAll", () => {
  for (let awaits = 120; awaits < 136; awaits++) {
    const { executor } = manual();
    const notify = new Notify();
    let open = false;
    executor.spawn(function* () {
      for (let i = 0; i < awaits; i++) yield* ready();
      while (!open) yield* notify.notified();
    });
    executor.tick();
    open = true;
    notify.notifyAll();
    executor.runUntilStalled();
    assert.equal(executor.size, 0);
  }
});

test("under random cancellation a Condvar strands no item, and its lock has one holder and is never lost", () => {
  play((crowd) => {
    const [mutex, condvar] = [new Mutex(), new Condvar()];
    const stale: Guard[] = [];
    /** The guard of a producer that keeps the lock for a while. */
    let producer: Guard | undefined;
    let items = 0;
    let notifications = 0;
    let wakes = 0;
    const consume = (guard: Guard): void => {
      assert.ok(guard.held && mutex.locked && producer === undefined, "the lock has two holders");
      if (items > 0) {
        items--;
        guard.release();
        return;
      }
      const wait = crowd.add(condvar.wait(guard), {
        done(again) {
          assert.equal(again, guard);
          assert.ok(++wakes <= notifications, "a notification was doubled");
          consume(again);
        },
        dropped: () => stale.push(guard),
      });
      crowd.poll(wait);
    };
    const produce = (n: number) => {
      producer ??= mutex.tryLock();
      if (producer === undefined) return;
      items++;
      notifications += n % 5 === 0 ? crowd.members.length : 1;
      if (n % 5 === 0) condvar.notifyAll();
      else condvar.notifyOne();
    };
    const unlock = () => {
      producer?.release();
      producer = undefined;
    };
    const lock = () => crowd.add(mutex.lock(), { done: consume });
    return {
      moves: [lock, lock, produce, unlock, (n) => takeAny(stale, n)?.release()],
      settled() {
        assert.equal(mutex.locked, producer !== undefined);
        assert.ok(!stale.some((guard) => guard.held));
        if (producer === undefined) assert.ok(items === 0 || crowd.members.length === 0, "a notification was lost");
      },
      end() {
        do {
          produce(1);
          unlock();
          crowd.settle();
        } while (crowd.members.length > 0 && items === 0);
        assert.ok(!mutex.locked);
      },
    };
  });
});

test("under random cancellation each notifyOne of a Condvar ends up with the longest waiter that stays", () => {
  play((crowd) => {
    const [lock, condvar] = [new RwLock(), new Condvar()];
    const queue: Member[] = [];
    const chosen = new Set<Member>();
    /** While it is held, a notified waiter has to wait for its lock. */
    let writer: Guard | undefined;
    const chooseNext = () => queue.length > 0 && chosen.add(queue.shift()!);
    const done = (guard: Guard, member: Member) => {
      assert.ok(chosen.delete(member), "it was not its turn");
      guard.release();
    };
    const dropped = (member: Member) => (chosen.delete(member) ? chooseNext() : takeAny(queue, queue.indexOf(member)));
    const unlock = () => {
      writer?.release();
      writer = undefined;
    };
    const wait = () => {
      unlock();
      const member = crowd.add(condvar.wait(lock.tryRead()!), { done, dropped });
      queue.push(member);
      crowd.poll(member);
    };
    const notifyOne = () => {
      writer ??= lock.tryWrite();
      chooseNext();
      condvar.notifyOne();
    };
    return {
      moves: [wait, wait, notifyOne, unlock],
      settled: () => assert.ok(writer !== undefined || chosen.size === 0, "a notification was lost"),
      end() {
        while (queue.length > 0) notifyOne();
        unlock();
        crowd.settle();
      },
    };
  });
});

test("after a wait that timed out, its guard cannot release somebody else's hold", () => {
  const { executor, pass } = manual();
  const [mutex, condvar] = [new Mutex(), new Condvar()];
  const waiter = executor.spawn(function* () {
    using guard = yield* mutex.lock();
    assert.ok((yield* failure(timeout(10, condvar.wait(guard)))) instanceof TimeoutError);
    assert.ok(!guard.held);
    refuses(() => condvar.wait(guard), Error, /does not hold its lock.*Lock again/);
  });
  pass(0);
  const other = mutex.tryLock()!;
  pass(10);
  assert.deepEqual([waiter.state, other.held, mutex.locked], ["completed", true, true]);
});

test("a wait that is dropped before its first poll leaves the guard as it was", () => {
  const mutex = new Mutex();
  const guard = mutex.tryLock()!;
  new Condvar().wait(guard).drop();
  assert.ok(guard.held && mutex.locked);
});

test("a wait whose guard was released meanwhile fails, and passes on the lock and the notification", () => {
  for (const relocking of [false, true]) {
    const [mutex, condvar, crowd] = [new Mutex(), new Condvar(), new Crowd()];
    const log: string[] = [];
    const guard = mutex.tryLock()!;
    crowd.poll(crowd.add(condvar.wait(guard), { failed: (error) => log.push(error.message) }));
    crowd.poll(crowd.add(condvar.wait(mutex.tryLock()!), { done: (second) => second.release() }));
    const notifier = mutex.tryLock()!;
    condvar.notifyOne();
    if (relocking) crowd.settle();
    guard.release();
    notifier.release();
    crowd.settle();
    assert.match(log.join(), /does not hold its lock/);
    assert.deepEqual([crowd.members.length, mutex.locked], [0, false]);
  }
});

test("a Condvar takes only a guard, and only one wait for it at a time", () => {
  const [mutex, condvar] = [new Mutex(), new Condvar()];
  // @ts-expect-error It takes the guard.
  refuses(() => condvar.wait(mutex), TypeError, /takes the guard .* not an instance of Mutex/);
  const guard = mutex.tryLock()!;
  const [first, second] = [condvar.wait(guard), condvar.wait(guard)];
  const crowd = new Crowd();
  crowd.poll(crowd.add(first));
  refuses(() => blockOn(second), Error, /another wait gave the lock away/);
});

test("a wait says whether it waits for a notification or for its lock", () => {
  const [mutex, condvar] = [new Mutex(), new Condvar()];
  assert.equal(waitingOn(new Notify().notified()), "a Notify");
  assert.equal(waitingOn(condvar.wait(mutex.tryLock()!)), "a Condvar");
  const { executor, pass } = manual();
  executor.spawn(condvar.wait(mutex.tryLock()!));
  pass(0);
  assert.ok(mutex.tryLock());
  condvar.notifyOne();
  pass(0);
  assert.equal(executor.dump()[0].waitingOn, "Mutex held by code outside any task, after a Condvar");
});

test.run();
