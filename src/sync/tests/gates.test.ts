import assert from "node:assert/strict";
import { all, Barrier, blockOn, never, Once, ready, sleep, WaitGroup } from "rouse";
import { manual, Probe } from "../../../runtime/executor/tests/probe.fixture.js";
import { sameType, test } from "../../../runtime/testing/tests/harness.fixture.js";
import { type Member, play, refuses, waitingOn } from "./crowd.fixture.js";

test("under random cancellation a barrier lets go only full rounds, of the earliest, with one leader each", () => {
  play((crowd, size) => {
    const parties = size + 1;
    const barrier = new Barrier(parties);
    const round = new Set<Member>();
    const leads = new Map<Member, boolean>();
    const wait = () => {
      const member: Member = crowd.add(barrier.wait(), {
        arrive() {
          if (round.add(member).size < parties) return;
          for (const party of round) leads.set(party, party === member);
          round.clear();
        },
        done: ({ isLeader }) => assert.equal(isLeader, leads.get(member)),
        dropped: () => round.delete(member),
      });
    };
    return {
      moves: [wait, wait],
      settled: () => assert.equal(crowd.members.length, round.size),
      end() {
        for (let missing = parties - round.size; missing > 0; missing--) wait();
        crowd.settle();
      },
    };
  });
});

test("a barrier keeps tasks in step round after round, and a barrier of one never waits", () => {
  const barrier = new Barrier(2);
  const { executor, clock } = manual({ autoAdvance: true });
  function* worker(ms: number) {
    const log = [];
    for (let round = 0; round < 2; round++) {
      yield* sleep(ms);
      const { isLeader } = yield* barrier.wait();
      log.push(`${clock.now()} ${isLeader}`);
    }
    return log.join();
  }
  assert.deepEqual(executor.blockOn(all([worker(1), worker(5)])), ["5 false,10 false", "5 true,10 true"]);
  assert.deepEqual(blockOn(new Barrier(1).wait()), { isLeader: true });
});

test("under random cancellation a wait group lets go those who waited while its count was zero, and no other", () => {
  play((crowd, size) => {
    const group = new WaitGroup(size);
    let count = size;
    const free = new Set<Member>();
    const wait = () => {
      const member: Member = crowd.add(group.wait(), {
        arrive: () => count === 0 && free.add(member),
        done() {
          assert.ok(free.has(member));
          crowd.assertInOrder(member);
        },
      });
    };
    const done = () => {
      if (count === 0) return;
      if (--count === 0) for (const member of crowd.asleep) free.add(member);
      group.done();
    };
    const add = (n: number) => {
      count += n % 3;
      group.add(n % 3);
    };
    return {
      moves: [wait, wait, add, done, done],
      settled() {
        assert.equal(group.count, count);
        assert.ok(!crowd.members.some((member) => free.has(member)));
      },
      end() {
        while (count > 0) done();
        crowd.settle();
      },
    };
  });
});

test("a wait group hears of a task that is aborted before it starts, through ensure", () => {
  const { executor, pass } = manual();
  const group = new WaitGroup();
  group.add();
  const waiter = executor.spawn(group.wait());
  pass(0);
  executor.spawn(never().ensure(() => group.done())).abort();
  assert.equal(waiter.state, "running");
  pass(0);
  assert.equal(waiter.state, "completed");
});

test("under random cancellation and failure a Once runs its initialisers in turn, until one completes", () => {
  play((crowd) => {
    const once = new Once<number>();
    let running: { probe: Probe<number>; member: Member } | undefined;
    let value: number | undefined;
    const get = () => {
      const init = () => {
        assert.ok(running === undefined && value === undefined, "a second initialiser runs");
        crowd.assertInOrder(member);
        running = { probe: new Probe<number>(), member };
        return running.probe
          .map((made) => (value = made))
          .ensure(() => {
            running = undefined;
          });
      };
      const member: Member = crowd.add(once.getOrInit(init), {
        done: (got) => assert.ok(value !== undefined && got === value),
        failed: (error) => assert.equal(error, member),
      });
    };
    const finish = (n: number) => (n % 4 === 0 ? running?.probe.resolve(n) : running?.probe.reject(running.member));
    return {
      moves: [get, get, finish],
      settled() {
        assert.deepEqual([once.initialized, once.get()], [value !== undefined, value]);
        assert.equal(crowd.members.length > 0, running !== undefined, "nobody took over");
      },
      end() {
        finish(0);
        crowd.settle();
      },
    };
  });
});

test("all who wait for a Once finish in the tick after its initialiser, and undefined is a value", () => {
  const { executor, clock } = manual();
  const once = new Once();
  let runs = 0;
  function* init() {
    runs++;
    yield* sleep(10);
  }
  for (let i = 0; i < 50; i++) executor.spawn(once.getOrInit(init));
  executor.tick();
  clock.advance(10);
  executor.tick();
  executor.tick();
  assert.equal(executor.size, 0);
  executor.blockOn(once.getOrInit(init));
  assert.deepEqual([runs, once.initialized], [1, true]);
});

test("a Once is typed, and refuses an initialiser that is no coroutine or future", () => {
  const once = new Once<number>();
  // @ts-expect-error It takes a function.
  refuses(() => once.getOrInit(ready(1)), TypeError, /init must be a function/);
  // @ts-expect-error An async function would escape cancellation.
  refuses(() => once.getOrInit(async () => 1), TypeError, /fromPromise/);
  // @ts-expect-error A plain value is no future.
  refuses(() => blockOn(once.getOrInit(() => 1)), TypeError, /ready\(value\)/);
  const value = blockOn(once.getOrInit(() => ready(2)));
  sameType<typeof value, number>(true);
  // @ts-expect-error The value is a number.
  assert.equal(blockOn(once.getOrInit(() => ready("three"))), 2);
});

test("barriers and wait groups refuse counts that make no sense", () => {
  for (const parties of [0, -1, 1.5, Infinity])
    refuses(() => new Barrier(parties), RangeError, /parties must be a whole/);
  const group = new WaitGroup();
  for (const count of [-1, 0.5, Infinity]) {
    refuses(() => new WaitGroup(count), RangeError, /count must be a whole/);
    refuses(() => group.add(count), RangeError, /count must be a whole/);
  }
  refuses(() => group.done(), RangeError, /zero already. Call add/);
  assert.equal(group.count, 0);
});

test("each says what it waits on", () => {
  const once = new Once();
  const { executor } = manual();
  executor.spawn(once.getOrInit(never));
  executor.tick();
  assert.equal(executor.dump()[0].waitingOn, "never()");
  assert.deepEqual([new Barrier(3).wait(), new WaitGroup(1).wait(), once.getOrInit(never)].map(waitingOn), [
    "a Barrier of 3",
    "a WaitGroup",
    "Once held by task 1",
  ]);
});

test.run();
