// The primitives that wait, between real threads. Every scenario has a party that waits, one that cancels at random and
// one that blocks, each on a thread of its own, and two more as tasks of the main thread.

import assert from "node:assert/strict";
import { once } from "node:events";
import { Worker } from "node:worker_threads";
import { type Coroutine, Done, never, run } from "rouse";
import { Pool } from "rouse/pool";
import {
  SharedBarrier,
  SharedChannel,
  SharedCondvar,
  SharedMutex,
  SharedOnce,
  SharedSemaphore,
  SpinLock,
} from "rouse/shared";
import { test } from "../../../runtime/testing/tests/harness.fixture.js";
import { range } from "./model.fixture.js";
import * as work from "./waiting.fixture.js";
import { pack } from "./worker.fixture.js";

type Start = (thread: number, fn: (...args: any[]) => unknown, args: unknown[]) => PromiseLike<any>;

const STYLES: work.Style[] = ["waiting", "cancelling", "blocking", "waiting", "cancelling"];
const THREADS = 3;
const PARTIES = STYLES.length;

const pool = await Pool.start({ module: new URL("./waiting.fixture.js", import.meta.url), workers: THREADS });

const asJob: Start = (worker, fn, args) => pool.spawnWith({ worker }, fn, ...args);

const workers = ["run", "blockOn", "blockOn"].map(
  (workerData) => new Worker(new URL("./worker.fixture.js", import.meta.url), { workerData }),
);

const onWorker: Start = async (thread, { name }, args) => {
  workers[thread].postMessage({ name, args: pack(args) });
  const message = once(workers[thread], "message");
  // A worker that hangs must not keep a failed run alive.
  workers[thread].unref();
  return (await message)[0];
};

const newCells = (length = 1) => new Int32Array(new SharedArrayBuffer(4 * length));
const sum = (numbers: number[]) => numbers.reduce((a, b) => a + b);
const ascending = (numbers: number[]) => numbers.toSorted((a, b) => a - b);

for (const [where, start] of [
  ["pool jobs", asJob],
  ["plain Workers", onWorker],
] as const) {
  function party<A extends unknown[], R>(me: number, fn: (style: work.Style, ...args: A) => Coroutine<R>, ...args: A) {
    return (me < THREADS ? start(me, fn, [STYLES[me], ...args]) : run(fn(STYLES[me], ...args))) as PromiseLike<R>;
  }

  const everybody = <R>(play: (me: number) => PromiseLike<R>) => Promise.all(range(PARTIES).map(play));

  /** Gives the threads time to start before it lets anybody in, or the first would finish alone. */
  async function together<R>(hold: { release(): void } | undefined, parties: Promise<R>): Promise<R> {
    await new Promise((resolve) => setTimeout(resolve, 20));
    hold!.release();
    return parties;
  }

  for (const Lock of [SharedMutex, SpinLock]) {
    test(`a ${Lock.name} has one holder at a time among ${where}`, async () => {
      const [lock, cells] = [new Lock(), newCells()];
      await together(
        lock.tryLock(),
        everybody((me) => party(me, work.count, lock, cells, 1000)),
      );
      assert.deepEqual([cells[0], lock.locked], [1000 * PARTIES, false]);
    });
  }

  test(`a SharedSemaphore never lends more than it has to ${where}, and loses no permit`, async () => {
    const [semaphore, cells] = [new SharedSemaphore(4), newCells()];
    const most = await together(
      semaphore.tryAcquire(4),
      everybody((me) => party(me, work.crowd, semaphore, cells, 1000)),
    );
    assert.ok(Math.max(...most) <= 4);
    assert.equal(semaphore.available, 4);
  });

  test(`a SharedChannel loses, doubles and reorders nothing that ${where} send, even as it closes`, async () => {
    const channel = new SharedChannel<{ n: number; text: string }>(2);
    const SPAN = 1e6;
    const sending = Promise.all(
      range(THREADS).map((me) => party(me, work.produce, channel, me * SPAN, (me + 1) * SPAN)),
    );
    const early: number[] = [];
    await run(function* () {
      for (const heard = [0, 0, 0]; Math.min(...heard) < 100 || early.length < 3000; ) {
        const { n } = (yield* channel.recv()) as { n: number };
        heard[Math.floor(n / SPAN)]++;
        early.push(n);
      }
    });
    const receiving = Promise.all([party(3, work.consume, channel), party(4, work.consume, channel)]);
    setTimeout(() => channel.close(), 5);
    const received = [early, ...(await receiving)];
    const sent = (await sending).flatMap((end, me) => range(end - me * SPAN).map((n) => n + me * SPAN));
    assert.equal(ascending(received.flat()).join(), sent.join());
    for (const numbers of received) {
      for (const me of range(THREADS)) {
        const own = numbers.filter((n) => Math.floor(n / SPAN) === me);
        assert.equal(own.join(), ascending(own).join());
      }
    }
  });

  test(`a SharedChannel gives each message to one of several ${where}, and its close to all`, async () => {
    const channel = new SharedChannel<{ n: number; text: string }>(1);
    const receiving = Promise.all(range(THREADS).map((me) => party(me, work.consume, channel)));
    await Promise.all([party(3, work.produce, channel, 0, 1500), party(4, work.produce, channel, 1500, 3000)]);
    channel.close();
    assert.equal(ascending((await receiving).flat()).join(), range(3000).join());
    assert.equal(channel.tryRecv(), Done);
  });

  test(`a SharedCondvar loses no notification among ${where}`, async () => {
    const table = { mutex: new SharedMutex(), condvar: new SharedCondvar(), cells: newCells() };
    await everybody((me) => party(me, work.takeTurns, table, me, PARTIES, 100));
    assert.deepEqual([table.cells[0], table.mutex.locked], [100 * PARTIES, false]);
  });

  test(`a SharedBarrier keeps ${where} in step with one leader a round, also where its count wraps`, async () => {
    const [barrier, cells] = [new SharedBarrier(PARTIES).startBeforeWrap(100), newCells(200)];
    assert.equal(sum(await everybody((me) => party(me, work.march, barrier, cells, PARTIES))), 200);
  });

  test(`a SharedOnce completes one initialiser among ${where}, after others have failed or been dropped`, async () => {
    const [onces, cells] = [range(200).map(() => new SharedOnce()), newCells(200)];
    const holding = new AbortController();
    run(onces[0].run(never), holding).catch(() => {});
    const won = await together(
      { release: () => holding.abort() },
      everybody((me) => party(me, work.initialise, onces, cells)),
    );
    assert.equal(sum(won), 200);
    assert.ok(onces.every((once) => once.initialized));
  });
}

test("workers that are terminated while they wait or send hold nobody up", async () => {
  const [empty, busy] = range(2).map(() => new SharedChannel<{ n: number; text: string }>(1));
  void onWorker(0, work.consume, ["waiting", empty]);
  void onWorker(1, work.produce, ["waiting", busy, 0, Infinity]);
  void onWorker(2, work.consume, ["blocking", empty]);
  await run(busy.take(100).toArray());
  await Promise.all(workers.map((worker) => worker.terminate()));
  await run(empty.send({ n: 1, text: "1" }));
  for (const channel of [empty, busy]) channel.close();
  assert.deepEqual(await run(work.consume("waiting", empty)), [1]);
  assert.match((await run(work.consume("waiting", busy))).join(), /^(100)?$/);
});

test.run();
