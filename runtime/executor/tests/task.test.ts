// What a task lets go of. Each test keeps the handle and the executor, and asks the collector about the rest.

import assert from "node:assert/strict";
import { getEventListeners } from "node:events";
import {
  all,
  type Coroutine,
  type Future,
  fail,
  type JoinHandle,
  never,
  pollFn,
  race,
  ready,
  sleep,
  yieldNow,
} from "rouse";
import { isCollected, test } from "../../testing/tests/harness.fixture.js";
import { manual, Probe, Wakes } from "./probe.fixture.js";

/** Makes an object in a frame of its own, so that no register of the test holds it. */
function weakly<T extends object>(make: () => T): WeakRef<T> {
  return new WeakRef(make());
}

function* holding(target: object, wait: Future<unknown>): Coroutine<string> {
  yield* all([ready(target), wait]);
  return typeof target;
}

const endings = {
  completed: () => yieldNow(),
  failed: () => yieldNow().andThen(() => fail("boom")),
  cancelled: () => sleep(1000),
};

for (const [state, wait] of Object.entries(endings)) {
  test(`a task that ends as ${state} lets go of its future and its locals`, async () => {
    const { executor, pass } = manual();
    let handle!: JoinHandle<string>;
    const local = weakly(() => {
      const target = {};
      handle = executor.spawn(holding(target, wait()));
      return target;
    });
    executor.tick();
    assert.ok(!(await isCollected(local)));
    pass(0);
    handle.abort();
    pass(0);
    assert.ok(await isCollected(local));
    assert.deepEqual([handle.state, executor.size], [state, 0]);
  });

  test(`an executor and a signal let go of a task that ends as ${state}`, async () => {
    const { executor, pass } = manual();
    const { signal } = new AbortController();
    const survivor = executor.spawn(sleep(1000), { signal });
    const tasks = [{}, { signal, deadline: 1 }].map((options) => weakly(() => executor.spawn(wait(), options)));
    pass(0);
    for (const task of tasks) task.deref()!.abort();
    pass(0);
    for (const task of tasks) assert.ok(await isCollected(task));
    assert.deepEqual([survivor.state, executor.size, signal.aborted], ["running", 1, false]);
  });
}

test("a finished task keeps its result, but not the tasks that ran or joined beside it", async () => {
  const { executor, pass } = manual();
  const handle = executor.spawn(yieldNow().map(() => ({ answer: 42 })));
  const others = [weakly(() => executor.spawn(ready())), weakly(() => executor.spawn(handle))];
  pass(0);
  for (const other of others) assert.ok(await isCollected(other));
  assert.deepEqual(await handle, { answer: 42 });
});

test("a join that is dropped leaves no waiter on a task that lives on", async () => {
  const { executor, pass } = manual();
  const handle = executor.spawn(never());
  const direct = { poll: handle.poll.bind(handle), drop: () => handle.drop() };
  const joiners = [handle, direct, race([handle, never()])].map((join) => weakly(() => executor.spawn(join)));
  pass(0);
  for (const joiner of joiners) joiner.deref()!.abort();
  pass(0);
  for (const joiner of joiners) assert.ok(await isCollected(joiner));
  assert.equal(handle.state, "running");
});

test("a finished task leaves no timer, even one that its future forgot to cancel", () => {
  const { executor, pass } = manual();
  const forgetful = () => pollFn((ctx) => void [ctx.wakeAt(10), ctx.withWaker(new Wakes()).wakeAt(20)]);
  executor.spawn(forgetful());
  executor.spawn(forgetful().andThen(fail));
  const aborted = executor.spawn(forgetful().andThen(never));
  pass(0);
  assert.equal(executor.stats().timers, 2);
  aborted.abort();
  pass(0);
  assert.deepEqual([executor.stats().timers, executor.nextDeadline], [0, undefined]);
});

test("tasks share one listener on a signal, and the last to finish removes it", () => {
  const { executor, pass } = manual();
  const { signal } = new AbortController();
  const probes = Array.from({ length: 20 }, () => new Probe());
  for (const probe of probes) executor.spawn(probe, { signal });
  for (const probe of probes) {
    assert.equal(getEventListeners(signal, "abort").length, 1);
    probe.resolve("done");
    pass(0);
  }
  assert.equal(getEventListeners(signal, "abort").length, 0);
});

test.run();
