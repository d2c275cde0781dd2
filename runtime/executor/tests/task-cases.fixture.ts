import assert from "node:assert/strict";
import {
  all,
  CancelledError,
  type Coroutine,
  type Future,
  future,
  type JoinHandle,
  never,
  Pending,
  type Priority,
  pollFn,
  race,
  ready,
  type SpawnOptions,
  spawn,
  timeout,
  yieldNow,
} from "rouse";
import { boom, type Cases, cancel, turns } from "./cases.fixture.js";
import { failure, Probe } from "./probe.fixture.js";

/** Polls, wakes, aborts, joins and priorities. */
export const taskCases: Cases = {
  *"a future does nothing until it is polled, and spawn does not poll it"() {
    const probe = new Probe().resolve("done");
    const chain = timeout(1000, all([probe.map((text) => text.length)]));
    yield* turns();
    const handle = spawn(chain);
    assert.equal(probe.polls, 0);
    assert.deepEqual(yield* handle, [4]);
  },

  *"a future that completed or failed is neither polled again nor dropped"() {
    const [good, bad] = [new Probe().resolve("done"), new Probe().reject(boom)];
    const handles = [spawn(good), spawn(bad)];
    assert.equal(yield* failure(all(handles)), boom);
    for (const probe of [good, bad]) probe.waker!.wake();
    for (const handle of handles) handle.abort();
    yield* turns();
    assert.deepEqual([good.polls, good.drops, bad.polls, bad.drops], [1, 0, 1, 0]);
    assert.deepEqual([handles[0].state, handles[1].state], ["completed", "failed"]);
  },

  *"a wake during the task's own poll is not lost"() {
    let polls = 0;
    yield* pollFn((ctx) => {
      if (++polls === 5) return;
      ctx.waker.wake();
      return Pending;
    });
    assert.equal(polls, 5);
  },

  *"many wakes give one poll, and none of them polls"() {
    const probe = new Probe();
    const handle = spawn(probe);
    yield* turns();
    for (let i = 0; i < 10; i++) probe.waker!.wake();
    assert.equal(probe.polls, 1);
    yield* turns();
    assert.equal(probe.polls, 2);
    probe.resolve("done");
    assert.equal(yield* handle, "done");
  },

  *"tasks that yield take turns, in the order in which they were spawned"() {
    let log = "";
    function* write(letter: string): Coroutine<void> {
      for (let i = 0; i < 3; i++) {
        log += letter;
        yield* yieldNow();
      }
    }
    yield* all([..."abc"].map((letter) => spawn(write(letter))));
    assert.equal(log, "abcabcabc");
  },

  *"an aborted task is dropped once, and is not polled again even if it was woken"() {
    const probe = new Probe();
    const handle = spawn(probe);
    yield* turns();
    probe.resolve("too late");
    handle.abort("enough");
    handle.abort("again");
    const error = yield* failure(handle);
    probe.waker!.wake();
    yield* turns();
    assert.ok(error instanceof CancelledError);
    assert.deepEqual([error.cause, handle.state, probe.polls, probe.drops], ["enough", "cancelled", 1, 1]);
  },

  *"a task that is aborted before its first poll is dropped without one"() {
    const probe = new Probe();
    let started = false;
    const handles = [
      spawn(timeout(1000, all([probe.map(String)]))),
      spawn(function* () {
        started = true;
      }),
    ];
    for (const handle of handles) handle.abort();
    for (const handle of handles) assert.ok((yield* failure(handle)) instanceof CancelledError);
    assert.deepEqual([probe.polls, probe.drops, started], [0, 1, false]);
  },

  *"a signal aborts its tasks with its reason, also one that is spawned afterwards"() {
    const controller = new AbortController();
    const [early, late] = [new Probe(), new Probe()];
    const handles = [spawn(early, { signal: controller.signal })];
    yield* turns();
    controller.abort(boom);
    handles.push(spawn(late, { signal: controller.signal }));
    for (const handle of handles) assert.equal((yield* failure(handle)).cause, boom);
    assert.deepEqual([early.drops, late.polls, late.drops], [1, 0, 1]);
  },

  *"a cancelled coroutine drops its future, then runs finally and using, innermost first"() {
    const log: string[] = [];
    function* level(name: string, inside: Coroutine<void> | Future<unknown>): Coroutine<void> {
      using _resource = { [Symbol.dispose]: () => log.push(`${name} using`) };
      try {
        yield* inside;
        log.push(`${name} went on`);
      } catch {
        log.push(`${name} caught`);
      } finally {
        log.push(`${name} finally`);
      }
      log.push(`${name} ended`);
    }
    const inner = level("inner", new Probe(() => log.push("drop")));
    yield* cancel(spawn(level("outer", level("middle", future(inner)))));
    assert.deepEqual(log, [
      "drop",
      ...["inner", "middle", "outer"].flatMap((name) => [`${name} finally`, `${name} using`]),
    ]);
  },

  *"a finally block can await what is ready, however often and however deeply nested"() {
    let total = 0;
    function* count(): Coroutine<void> {
      for (let i = 0; i < 300; i++) total += yield* ready(1);
    }
    function* cleansUp(): Coroutine<void> {
      try {
        yield* never();
      } finally {
        yield* count();
        yield* timeout(1000, all([count, count]));
      }
    }
    yield* cancel(spawn(cleansUp));
    assert.equal(total, 900);
    yield* race([cleansUp, ready()]);
    assert.equal(total, 1800);
  },

  *"a task that aborts itself runs to its next await, even a ready one, and is dropped there"() {
    const log: string[] = [];
    const next = new Probe().resolve("ready");
    const handle: JoinHandle<void> = spawn(function* () {
      try {
        handle.abort();
        log.push("after abort");
        log.push(yield* next);
      } finally {
        log.push("finally");
      }
    });
    assert.ok((yield* failure(handle)) instanceof CancelledError);
    assert.deepEqual([log, next.polls, next.drops], [["after abort", "finally"], 0, 1]);
  },

  *"a task that aborts itself inside a race or a timeout does not go on after it"() {
    const wrappers = [
      (inner: Coroutine<void>) => race([inner, ready()]),
      (inner: Coroutine<void>) => timeout(0, inner),
    ];
    for (const wrap of wrappers) {
      const log: string[] = [];
      function* quit(): Coroutine<void> {
        handle.abort();
        yield* ready();
      }
      const handle: JoinHandle<void> = spawn(function* () {
        try {
          yield* wrap(quit());
          log.push("went on");
        } catch {
          log.push("caught");
        }
      });
      assert.ok((yield* failure(handle)) instanceof CancelledError);
      assert.deepEqual(log, []);
    }
  },

  *"any number of tasks may join a handle, any number of times"() {
    const probe = new Probe();
    const handle = spawn(probe);
    function* joinTwice(): Coroutine<string> {
      return (yield* handle) + (yield* handle);
    }
    const joiners = [spawn(joinTwice), spawn(joinTwice), spawn(handle), spawn(pollFn((ctx) => handle.poll(ctx)))];
    yield* turns();
    assert.equal(handle.state, "running");
    probe.resolve("x");
    assert.deepEqual(yield* all([...joiners, handle, handle]), ["xx", "xx", "x", "x", "x", "x"]);
  },

  *"a failing task stops no other, and throws to every joiner"() {
    const probe = new Probe();
    const failing = spawn(probe);
    const joiners = [spawn(failure(failing)), spawn(failure(failing))];
    yield* turns();
    probe.reject(boom);
    const bystander = spawn(ready("fine"));
    for (const joiner of joiners) assert.equal(yield* joiner, boom);
    assert.equal(yield* failure(failing), boom);
    assert.equal(yield* bystander, "fine");
  },

  *"a dropped join leaves its task running, unless it came from abortOnDrop"() {
    const [detached, tied] = [new Probe(), new Probe()];
    const handles = [spawn(detached), spawn(tied)];
    yield* race([handles[0], handles[1].abortOnDrop(), yieldNow()]);
    assert.ok((yield* failure(handles[1])) instanceof CancelledError);
    detached.resolve("still here");
    assert.equal(yield* handles[0], "still here");
    assert.deepEqual([detached.drops, tied.drops], [0, 1]);
  },

  *"a task goes on when the task that spawned it is aborted"() {
    const probe = new Probe();
    let child!: JoinHandle<string>;
    yield* cancel(
      spawn(function* () {
        child = spawn(probe);
        yield* child;
      }),
    );
    probe.resolve("orphan");
    assert.equal(yield* child, "orphan");
  },

  *"tasks run by priority, then by deadline, then in the order of their arrival"() {
    const expected: SpawnOptions[] = [
      { priority: "critical" },
      { priority: "high", deadline: 9 },
      { deadline: 1 },
      { deadline: 2 },
      { deadline: 2 },
      {},
      { priority: "normal" },
      { priority: "low", deadline: 0 },
    ];
    const log: number[] = [];
    yield* all(
      [7, 5, 3, 6, 4, 2, 1, 0].map((place) =>
        spawn(
          pollFn(() => log.push(place)),
          expected[place],
        ),
      ),
    );
    assert.deepEqual(log, [0, 1, 2, 3, 4, 5, 6, 7]);
  },

  *"a low task gets a poll among the first 64, however many critical tasks are ready"() {
    let polls = 0;
    const count = (priority: Priority) =>
      spawn(
        pollFn(() => ++polls),
        { priority },
      );
    const crowd = Array.from({ length: 200 }, () => count("critical"));
    const [place] = yield* all([count("low"), ...crowd]);
    assert.ok(place > 1 && place <= 64, `it was poll ${place}`);
  },

  *"a loop of ready awaits lets another task run after 128 of them"() {
    let awaits = 0;
    const busy = spawn(function* () {
      for (; awaits < 1000; awaits++) yield* ready();
    });
    assert.equal(yield* spawn(pollFn(() => awaits)), 128);
    yield* busy;
  },
};
