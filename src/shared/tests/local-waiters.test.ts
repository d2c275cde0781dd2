// How a wait on a shared object meets its thread: its wakes, its process's life, and a thread that may not block.

import assert from "node:assert/strict";
import { all, blockOn, Executor, run, yieldNow } from "rouse";
import { SharedChannel, SharedMutex } from "rouse/shared";
import { isCollected, script, test } from "../../../runtime/testing/tests/harness.fixture.js";
import { listeners } from "../../../runtime/testing/tests/internals.fixture.js";
import { range } from "./model.fixture.js";
import { atEveryStop } from "./pause.fixture.js";

/** Another view of the same memory, as a message would bring. */
const viewOf = (mutex: SharedMutex) => SharedMutex.from(structuredClone(mutex.buffer));

function* rally(times: number) {
  const ping = new SharedChannel<number>(1);
  const otherView = SharedChannel.from<number>(structuredClone(ping.buffer));
  const serve = function* () {
    for (const n of range(times)) yield* ping.send(n);
    yield* yieldNow();
    ping.close();
  };
  return (yield* all([otherView.toArray(), serve]))[0];
}

test("tasks of one thread wake each other through different views, whatever drives them", async () => {
  assert.deepEqual(blockOn(rally(50)), range(50));
  assert.deepEqual(await run(rally(50)), range(50));
  for (const drive of [
    (executor: Executor) => executor.runUntilStalled(),
    (e: Executor) => range(200).map(() => e.tick()),
  ]) {
    const executor = new Executor();
    const task = executor.spawn(rally(50));
    drive(executor);
    assert.equal(task.state, "completed");
  }
});

test("all views of an object share one watch, which lasts exactly as long as they wait", () => {
  const [mutex, other] = [new SharedMutex(), new SharedMutex()];
  for (const each of [mutex, other]) each.tryLock();
  const executor = new Executor();
  const tasks = [other, ...range(10).map(() => viewOf(mutex))].map((view) => executor.spawn(view.lock()));
  executor.tick();
  const watching = [listeners.active.size];
  for (const task of tasks) {
    task.abort();
    executor.tick();
    watching.push(listeners.active.size);
  }
  assert.deepEqual(watching, [2, ...range(10).map(() => 1), 0]);
});

test("objects are told apart even where Math.random always gives the same", () => {
  const { random } = Math;
  Math.random = () => 0.5;
  const mutexes = [new SharedMutex(), new SharedMutex()];
  Math.random = random;
  const executor = new Executor();
  const tasks = mutexes.map((mutex) => mutex.tryLock() && executor.spawn(mutex.lock()));
  executor.tick();
  mutexes[1].unlock();
  executor.tick();
  assert.deepEqual(
    tasks.map((task) => task?.state),
    ["running", "completed"],
  );
  executor.shutdown();
});

test("a release that comes at any step of a waiter's poll wakes it", () => {
  for (const earlierWaiters of [0, 1]) {
    atEveryStop((stop) => {
      const mutex = new SharedMutex();
      const guard = mutex.tryLock()!;
      const executor = new Executor();
      const wait = () => executor.spawn(mutex.lock().map((guard) => guard.release()));
      range(earlierWaiters).forEach(wait);
      executor.tick();
      wait();
      stop.pause(
        () => executor.tick(),
        () => guard.release(),
      );
      executor.runUntilStalled();
      assert.equal(executor.size, 0);
    });
  }
});

test("an object that nobody waits for any more can be collected", async () => {
  const waitOnce = async () => {
    const channel = new SharedChannel<number>(1);
    setImmediate(() => channel.close());
    await run(channel.recv());
    return new WeakRef(channel.buffer);
  };
  assert.ok(await isCollected(await waitOnce()));
});

const IMPORTS = `
  import { Worker } from "node:worker_threads";
  import { run, timeout } from "rouse";
  import * as shared from "rouse/shared";
  const channel = new shared.SharedChannel(1);`;

test("a wait keeps the process alive until another thread ends it, and no longer", async () => {
  const { code, stdout } = await script(`${IMPORTS}
    const source = \`import("node:worker_threads").then(async ({ workerData }) => {
      const { SharedChannel } = await import("rouse/shared");
      setInterval(() => SharedChannel.from(workerData).trySend("late"), 100);
    })\`;
    new Worker(source, { eval: true, workerData: channel.buffer, execArgv: [] }).unref();
    console.log(await run(channel.recv()));`);
  assert.deepEqual([code, stdout], [0, "late\n"]);
});

test("a wait that is given up lets the process exit", async () => {
  const { code, stdout } = await script(`${IMPORTS}
    await run(timeout(20, channel.recv())).catch((error) => console.log(error.name));`);
  assert.deepEqual([code, stdout], [0, "TimeoutError\n"]);
});

test("where the thread may not block, each Sync method says so and changes nothing, but a SpinLock works", async () => {
  const { stdout } = await script(`${IMPORTS}
    Atomics.wait = () => { throw new TypeError("Atomics.wait cannot be called in this context"); };
    const [mutex, barrier, spinLock] = [new shared.SharedMutex(), new shared.SharedBarrier(2), new shared.SpinLock()];
    const guard = spinLock.lockSync();
    for (const block of [
      () => channel.sendSync(1),
      () => channel.recvSync(),
      () => mutex.lockSync(),
      () => new shared.SharedSemaphore(1).acquireSync(),
      () => new shared.SharedCondvar().waitSync(guard),
      () => barrier.waitSync(),
      () => barrier.waitForSync(0),
      () => new shared.SharedOnce().runSync(() => {}),
    ]) {
      try { block(); } catch (error) { console.log(error.message); }
    }
    console.log(channel.size, mutex.locked, guard.held, barrier.arrive(), (await run(mutex.lock())).held);`);
  assert.equal(stdout.match(/\.(\w+)Sync: a browser does not let this thread block\. Use \1\(\)/g)?.length, 8);
  assert.match(stdout, /^0 false true 0 true$/m);
});

test.run();
