import assert from "node:assert/strict";
import { all, blockOn, ChannelClosedError, Done, Executor, type Guard, run, TimeoutError, timeout } from "rouse";
import { type Cloned, type JobResult, Pool, portable, WorkerCrashedError } from "rouse/pool";
import * as shared from "rouse/shared";
import { SharedBarrier, SharedChannel, SharedCondvar, SharedMutex, type SharedOnce } from "rouse/shared";
import { rejection, sameType, test, thrown } from "../../../runtime/testing/tests/harness.fixture.js";
import { assertIncludes } from "../../../runtime/testing/tests/includes.fixture.js";
import { listeners } from "../../../runtime/testing/tests/internals.fixture.js";
import * as jobs from "./jobs.fixture.js";
import { range } from "./model.fixture.js";

const pool = await Pool.start({ module: new URL("./jobs.fixture.js", import.meta.url), workers: 2, onError() {} });

const newCells = () => new Int32Array(new SharedArrayBuffer(4));

test("every class of rouse/shared comes back from a job as itself, on the same memory", async () => {
  for (const Class of Object.values(shared) as (new (
    size?: number,
  ) => { buffer: SharedArrayBuffer })[]) {
    const object = /Mutex|Condvar|Once|SpinLock/.test(Class.name) ? new Class() : new Class(2);
    const [back] = await pool.spawn(jobs.echo<{ buffer: SharedArrayBuffer }[]>, [object]);
    assert.ok(back instanceof Class);
    new Uint8Array(object.buffer).fill(7, -1);
    assert.equal(new Uint8Array(back.buffer).at(-1), 7);
  }
});

test("a job can make a channel and return it, and the types survive the trip", async () => {
  const channel = await pool.spawn(jobs.channelWith, "hello");
  assert.equal(channel.tryRecv(), "hello");
  sameType<typeof channel, SharedChannel<string>>(true);
  type All = [SharedMutex, shared.SpinLock, shared.SharedSemaphore, SharedCondvar, SharedBarrier, SharedOnce];
  sameType<JobResult<All>, All>(true);
  sameType<Cloned<{ lock: SharedMutex }>, { lock: SharedMutex }>(true);
  const misuses = (guard: Guard) => [
    // @ts-expect-error: the channel is one of strings.
    channel.send(1),
    // @ts-expect-error: so is the job's.
    pool.spawn(jobs.receive, new SharedChannel<number>(1)),
    // @ts-expect-error: a guard stays on its thread.
    pool.spawn(jobs.echo<Guard>, guard),
  ];
  void misuses;
});

test("a job that waits leaves its worker free for the job that it waits for", async () => {
  const channel = new SharedChannel<string>(1);
  const waiting = pool.spawnWith({ worker: 0 }, jobs.receive, channel);
  await pool.spawnWith({ worker: 0 }, jobs.echo<number>, 1);
  await pool.spawnWith({ worker: 0 }, jobs.send, channel, "hello");
  assert.equal(await waiting, "hello");
});

test("an aborted job takes no message, and one that sends too late fails with ChannelClosedError", async () => {
  const channel = new SharedChannel<string>(1);
  const waiting = pool.spawnWith({ worker: 0 }, jobs.receive, channel);
  await pool.spawnWith({ worker: 0 }, jobs.echo<number>, 1);
  waiting.abort();
  await rejection(waiting);
  await pool.spawnWith({ worker: 0 }, jobs.send, channel, "kept");
  channel.close();
  assert.ok((await rejection(pool.spawn(jobs.send, channel, "late"))) instanceof ChannelClosedError);
  assert.deepEqual([channel.tryRecv(), channel.tryRecv()], ["kept", Done]);
});

test("another thread's wake reaches tick and blockOn with no turn of the event loop", () => {
  const channel = new SharedChannel<string>(1);
  const executor = new Executor();
  const task = executor.spawn(channel.recv());
  executor.tick();
  pool.spawn(jobs.send, channel, "ticked");
  for (const end = performance.now() + 25_000; task.state === "running" && performance.now() < end; ) executor.tick();
  assert.equal(task.state, "completed");
  const sendLater = function* () {
    yield* pool.spawn(jobs.send, channel, "blocked");
  };
  assert.equal(blockOn(timeout(25_000, all([channel.recv(), sendLater])))[0], "blocked");
});

for (const [where, start] of [
  ["in a pool", (fn: any, ...args: unknown[]) => pool.spawn(fn, ...args)],
  ["on one executor", (fn: any, ...args: unknown[]) => run(fn(...args))],
] as [string, (fn: unknown, ...args: unknown[]) => Promise<any>][]) {
  const three = (fn: unknown, state: object, ...args: unknown[]) =>
    Promise.all(range(3).map((me) => start(fn, fn === jobs.rotate ? { ...state, me } : state, ...args)));
  const sum = (numbers: number[]) => numbers.reduce((a, b) => a + b);

  test(`portable futures ${where} share the messages of a channel`, async () => {
    const channel = new SharedChannel<number>(1);
    const totals = three(jobs.total, { sum: 0 }, channel);
    for (const n of range(300)) await run(channel.send(n));
    channel.close();
    assert.equal(sum(await totals), sum(range(300)));
  });

  test(`portable futures ${where} hold a mutex from one poll to the next`, async () => {
    const cells = newCells();
    await three(jobs.increment, { left: 200, read: -1 }, new SharedMutex(), cells);
    assert.equal(cells[0], 600);
  });

  test(`portable futures ${where} pass a barrier by ticket`, async () => {
    assert.equal(sum(await three(jobs.lockstep, { left: 100, ticket: -1, led: 0 }, new SharedBarrier(3))), 100);
  });

  test(`portable futures ${where} abandon their waits on a condition, and miss no notification`, async () => {
    const cells = newCells();
    await three(jobs.rotate, { left: 100 }, new SharedMutex(), new SharedCondvar(), cells);
    assert.deepEqual([cells[0], listeners.active.size], [300, 0]);
  });
}

test("a portable future that would arrive at a barrier at each poll is told to keep a ticket", () => {
  const careless = portable({ unused: "i32" }, (_, ctx) => new SharedBarrier(2).wait().poll(ctx));
  assertIncludes(thrown(() => blockOn(careless({ unused: 0 }))).message, "Keep the ticket from arrive()");
});

test("a mutex stays locked when its holder's thread dies, until somebody unlocks it", async () => {
  const mutex = new SharedMutex();
  assert.ok((await rejection(pool.spawn(jobs.dieHolding, mutex))) instanceof WorkerCrashedError);
  const patient = run(mutex.lock());
  assert.ok((await rejection(run(timeout(5, mutex.lock())))) instanceof TimeoutError);
  mutex.unlock();
  assert.ok((await patient).held);
});

test.run();
