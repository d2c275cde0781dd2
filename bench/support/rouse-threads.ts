// Rouse's side of the workloads that use more than one thread.
import { type Coroutine, run } from "rouse";
import type { Pool } from "rouse/pool";
import { MpmcQueue, RingBuffer, SharedBroadcast } from "rouse/shared";
import type { Runtime, Setup } from "../harness/runtime.js";
import { fibWithin, QUEUE_CAPACITY, YIELDS } from "../workloads.js";
import { poolWorkloads } from "./pools.js";
import { fib, increment, lopsided, yielder } from "./rouse-jobs.js";
import { startAndJoin } from "./rouse-join.js";
import { start, startPool } from "./rouse-pool.js";
import { broadcastTo, drain, streamFrom } from "./streaming.js";

function onPool(body: (pool: Pool, size: number) => PromiseLike<number>): Setup {
  return async ({ size, workers }) => {
    const pool = await startPool(workers);
    return { run: () => body(pool, size), close: () => pool.close() };
  };
}

const awaited = poolWorkloads("rouse", start);

function streaming(Queue: typeof MpmcQueue | typeof RingBuffer): Setup {
  return ({ size }) => {
    const queue = new Queue(QUEUE_CAPACITY);
    const workerData = { buffer: queue.buffer, isRing: Queue === RingBuffer };
    const take = (): number | undefined => queue.pop();
    return streamFrom(new URL("./rouse-producer.js", import.meta.url), { workerData }, size, () => drain(size, take));
  };
}

/** The workloads that use more than one thread. */
export const threadWorkloads: Runtime = {
  ...awaited,
  "tiny-jobs": {
    "yield*": onPool((pool, size) => run(startAndJoin(size, (i) => pool.spawn(increment, i)))),
    await: awaited["tiny-jobs"],
  },
  "round-trip": {
    "yield*": onPool((pool, size) =>
      run(function* () {
        let sum = 0;
        for (let i = 0; i < size; i++) sum += yield* pool.spawn(increment, i);
        return sum;
      }),
    ),
    await: awaited["round-trip"],
  },
  portable: onPool((pool, size) => run(startAndJoin(size, () => pool.spawn(yielder, { count: 0, until: YIELDS })))),
  "fork-join": onPool((pool, size) => pool.spawn(fib, fibWithin(size).n)),
  "lopsided-tree": onPool((pool, size) => pool.spawn(lopsided, 0, size)),
  queue: streaming(MpmcQueue),
  ring: streaming(RingBuffer),
  broadcast({ size }) {
    const broadcast = new SharedBroadcast<number>(QUEUE_CAPACITY);
    const options = { workerData: { buffer: broadcast.buffer, size } };
    function* send(): Coroutine<void> {
      for (let value = 1; value <= size; value++) yield* broadcast.send(value);
    }
    return broadcastTo(new URL("./rouse-subscriber.js", import.meta.url), [options, options], () => run(send));
  },
};
