import assert from "node:assert/strict";
import { CancelledError } from "rouse";
import { fork } from "rouse/pool";
import { rejection, test, thrown } from "../../testing/tests/harness.fixture.js";
import { assertIncludes } from "../../testing/tests/includes.fixture.js";
import { arrivals, isOpen, newGate, open, until } from "./gate.fixture.js";
import * as jobs from "./jobs.fixture.js";
import { forkStolen, start, stolen } from "./pools.fixture.js";

const reported: unknown[] = [];
const onError = (error: unknown): unknown => reported.push(error);
const [one, two] = await Promise.all([start(1, { onError }), start(2, { onError })]);

test("a tree of forks gives the same result on one worker and on two", async () => {
  for (const pool of [one, two]) assert.equal(await pool.spawn(jobs.fib, 18), 2584);
});

test("a chain of forks 100,000 deep finishes on one worker", async () => {
  assert.equal(await one.spawn(jobs.chain, 100_000), 100_000);
});

test("an abort reaches the end of a deep chain of forks", async () => {
  const gate = newGate();
  const root = one.spawn(jobs.looseChain, 20_000, gate);
  await until(() => arrivals(gate) === 1);
  root.abort();
  assert.ok((await rejection(root)) instanceof CancelledError);
  assert.ok(isOpen(gate));
});

test("a tree takes memory for its depth, not for its size", async () => {
  // The inner nodes hold 64 MB in all.
  const small = await start(1, { resourceLimits: { maxOldGenerationSizeMb: 24 } });
  assert.ok((await small.spawn(jobs.heavyTree, 16)) <= 16 * 8);
  await small.close();
});

test("forks that find no slot run where they are", async () => {
  assert.equal(await one.spawn(jobs.fan, 20_000), (20_000 * 20_001) / 2);
});

test("forks run newest first, and after the tasks and branches that are ready, as they do without threads", async () => {
  const none = await start(0);
  for (const pool of [one, none])
    assert.deepEqual(await pool.spawn(jobs.orderOfForks), ["c", "b", "joined b", "task", "a", "branch", "d"]);
  await none.close();
});

test("a job that waits for one fork after another starves no timer", async () => {
  assert.equal(await one.spawn(jobs.forkUntilTimers), true);
});

test("a job that fills the stack while it waits for forks leaves its worker sound", async () => {
  assert.ok((await rejection(one.spawn(jobs.runAway))) instanceof RangeError);
  assert.equal(await one.spawn(jobs.awaitFork), 3);
  assert.deepEqual(await Promise.all([1, 2, 3, 4].map((n) => one.spawn(jobs.add, n, n))), [2, 4, 6, 8]);
});

test("an abort reaches a portable fork that its job waits for at once", async () => {
  const gate = newGate();
  const job = one.spawn(jobs.forkPortable, gate);
  await until(() => arrivals(gate) === 1);
  job.abort();
  assert.ok((await rejection(job)) instanceof CancelledError);
});

test("a portable fork does not displace a job that waits for its arguments", async () => {
  const [done, buffer] = [newGate(), new ArrayBuffer(7)];
  const forker = one.spawn(jobs.napThenForkPortable, done);
  const waiter = one.spawnWith({ transfer: [buffer] }, jobs.echo, buffer);
  Atomics.wait(newGate(), 0, 0, 30);
  assert.deepEqual(await Promise.all([forker, waiter]), [undefined, new ArrayBuffer(7)]);
});

test("a job that never yields does not hide its forks from a worker that becomes idle later", async () => {
  const [busy, forked] = [newGate(), newGate()];
  const other = two.spawnWith({ worker: 1 }, jobs.block, busy);
  await until(() => arrivals(busy) === 1);
  const job = two.spawnWith({ worker: 0 }, jobs.forkAndSpin, forked, newGate(), 50);
  await until(() => arrivals(forked) === 1);
  open(busy);
  await Promise.all([job, other]);
  assert.equal(job.state, "completed");
});

test("a job ends only after its forks, and its worker runs other jobs meanwhile", async () => {
  const gate = newGate();
  const parent = one.spawn(jobs.abandon, gate);
  await until(() => arrivals(gate) === 1);
  assert.equal(await one.spawn(jobs.add, 1, 2), 3);
  assert.equal(parent.state, "running");
  open(gate);
  assert.equal(await parent, "returned");
});

test("a failure that the parent waits for is thrown there, and can be caught", async () => {
  for (const pool of [one, two]) {
    assert.equal(await pool.spawn(jobs.rescue, 0, true), "RangeError, then 3");
    assert.equal(await pool.spawn(jobs.rescueAsync, true), "RangeError");
  }
  assert.equal(await rejection(stolen(two, "raise", "far")), "far");
});

test("a failure that comes before the parent's wait has been polled can still be caught", async () => {
  for (const readyAwaits of [0, 128]) {
    assert.equal(await one.spawn(jobs.rescue, readyAwaits, false), "DataCloneError, then 3");
  }
  assert.equal(await one.spawn(jobs.rescueAsync, false), "DataCloneError");
});

test("any other failure fails the parent, past its catch, and cancels the siblings", async () => {
  for (const pool of [one, two]) {
    const gate = newGate();
    assert.equal(await rejection(pool.spawn(jobs.failBeside, gate)), "beside");
    assert.ok(isOpen(gate), "the sibling is dropped before the parent settles");
  }
});

test("the siblings of a failed fork that have not started never do", async () => {
  const gate = newGate();
  assert.equal(await rejection(one.spawn(jobs.failFirst, gate)), "first");
  await one.spawn(jobs.add, 1, 2);
  assert.equal(arrivals(gate), 0);
});

test("a failure after the parent has returned replaces its result", async () => {
  assert.equal(await rejection(one.spawn(jobs.abandonFailure)), "unjoined");
});

test("an unjoined fork whose arguments cannot be copied fails its parent", async () => {
  assert.equal((await rejection(one.spawn(jobs.abandonUncopyable))).name, "DataCloneError");
});

test("a parent that aborts its fork goes on", async () => {
  for (const pool of [one, two]) assert.equal(await pool.spawn(jobs.dismiss, newGate()), "cancelled");
});

test("aborting a job drops its stolen fork first", async () => {
  const gate = newGate();
  const { parent } = await forkStolen(two, "linger", gate);
  await until(() => arrivals(gate) === 1);
  parent.abort();
  assert.ok((await rejection(parent)) instanceof CancelledError);
  assert.ok(isOpen(gate));
});

test("fork after an await throws, and points to generators", async () => {
  assert.match((await rejection(one.spawn(jobs.forkLate))).message, /after an await.*generator/);
});

test("fork refuses a function that is no export, and a caller that is no job", async () => {
  assertIncludes((await rejection(one.spawn(jobs.forkStranger))).message, 'fork: "stranger" is not an export');
  assertIncludes(thrown(() => fork(jobs.add, 1, 2)).message, "only inside a pool's job");
});

test("a failure that has reached a parent is not reported as well", async () => {
  await Promise.all([one.close(), two.close()]);
  assert.deepEqual(reported, []);
});

test.run();
