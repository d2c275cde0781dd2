// Rouse's side of the workloads in which many tasks wait: for timers, or to be weighed.
import {
  type Context,
  type Coroutine,
  Executor,
  Future,
  type JoinHandle,
  Pending,
  type Poll,
  pollFn,
  run,
  type Sleep,
  sleep,
  spawn,
  type Waker,
  yieldNow,
} from "rouse";
import type { Runtime, Setup } from "../harness/runtime.js";
import { longDelayMs } from "../workloads.js";
import { room, weighParked } from "./parked.js";

/**
 * As with `setTimeout`, one piece of code holds all the timers. A sleep's first poll sets it, and a drop cancels it.
 */
function pollAndDrop(ctx: Context, size: number): number {
  const sleeps: Sleep[] = [];
  for (let i = 0; i < size; i++) {
    const timer = sleep(longDelayMs(i));
    if (timer.poll(ctx) === Pending) sleeps.push(timer);
  }
  for (const timer of sleeps) timer.drop();
  return sleeps.length;
}

function* spawnAndAbort(size: number): Coroutine<number> {
  const handles: JoinHandle<void>[] = [];
  for (let i = 0; i < size; i++) handles.push(spawn(sleep(longDelayMs(i))));
  yield* yieldNow();
  for (const handle of handles) handle.abort();
  yield* yieldNow();
  return handles.reduce((count, handle) => count + Number(handle.state === "cancelled"), 0);
}

/** Waits until it is given a value. */
class Signal extends Future<number> {
  private waker: Waker | undefined = undefined;
  private value = 0;

  poll(ctx: Context): Poll<number> {
    if (this.value > 0) return this.value;
    this.waker = ctx.waker;
    return Pending;
  }

  give(value: number): void {
    this.value = value;
    this.waker?.wake();
  }
}

function* waiting(signal: Signal): Coroutine<number> {
  return yield* signal;
}

function parked(task: (signal: Signal) => Future<number> | Coroutine<number>): Setup {
  return weighParked((size) => {
    const executor = new Executor();
    const signals = room<Signal>(size);
    const handles = room<JoinHandle<number>>(size);
    return {
      park() {
        for (let i = 0; i < size; i++) {
          signals[i] = new Signal();
          handles[i] = executor.spawn(task(signals[i]));
        }
        executor.runUntilStalled();
      },
      release: () =>
        executor.blockOn(function* () {
          for (let i = 0; i < size; i++) signals[i].give(i + 1);
          let sum = 0;
          for (let i = 0; i < size; i++) sum += yield* handles[i];
          return sum;
        }),
    };
  });
}

/** The workloads in which many tasks wait. */
export const waitingWorkloads: Runtime = {
  timers: {
    "sleeps of one task": ({ size }) => ({ run: () => run(pollFn((ctx) => pollAndDrop(ctx, size))) }),
    "a task for each": ({ size }) => ({ run: () => run(spawnAndAbort(size)) }),
  },
  heap: parked((signal) => signal),
  "heap-coroutines": parked(waiting),
};
