// The jobs of in-jobs.test.ts.
import { type Context, Done, Pending } from "rouse";
import { portable } from "rouse/pool";
import { type SharedBarrier, SharedChannel, type SharedCondvar, type SharedMutex } from "rouse/shared";

export const echo = <T>(value: T): T => value;

export const receive = (channel: SharedChannel<string>) => channel.recv();

export const send = (channel: SharedChannel<string>, text: string) => channel.send(text);

export function channelWith(text: string): SharedChannel<string> {
  const channel = new SharedChannel<string>(1);
  channel.trySend(text);
  return channel;
}

export function dieHolding(mutex: SharedMutex): never {
  mutex.lockSync();
  process.exit(1);
}

/** Adds up the messages. */
export const total = portable({ sum: "f64" }, (state, ctx: Context, channel: SharedChannel<number>) => {
  for (;;) {
    const message = channel.recv().poll(ctx);
    if (message === Pending) return Pending;
    if (message === Done) return state.sum;
    state.sum += message;
  }
});

/** Adds to `cells[0]`, with each hold spread over two polls. */
export const increment = portable(
  { left: "i32", read: "i32" },
  (state, ctx: Context, mutex: SharedMutex, cells: Int32Array) => {
    if (state.read >= 0) {
      cells[0] = state.read + 1;
      state.read = -1;
      mutex.unlock();
      if (--state.left === 0) return undefined;
    }
    if (mutex.lock().poll(ctx) === Pending) return Pending;
    state.read = cells[0];
    ctx.waker.wake();
    return Pending;
  },
);

/** Passes `left` rounds, and returns how many it led. */
export const lockstep = portable(
  { left: "i32", ticket: "i32", led: "i32" },
  (state, ctx: Context, barrier: SharedBarrier) => {
    for (; state.left > 0; state.left--, state.ticket = -1) {
      if (state.ticket < 0) state.ticket = barrier.arrive();
      const passed = barrier.waitFor(state.ticket).poll(ctx);
      if (passed === Pending) return Pending;
      if (passed.isLeader) state.led++;
    }
    return state.led;
  },
);

/** Adds one to `cells[0]` whenever that, modulo 3, is `me`. */
export const rotate = portable(
  { left: "i32", me: "i32" },
  (state, ctx: Context, mutex: SharedMutex, condvar: SharedCondvar, cells: Int32Array) => {
    const guard = mutex.lock().poll(ctx);
    if (guard === Pending) return Pending;
    using _guard = guard;
    if (cells[0] % 3 === state.me) {
      cells[0]++;
      condvar.notifyOne();
      if (--state.left === 0) return undefined;
    }
    return condvar
      .wait(guard)
      .map(() => undefined)
      .poll(ctx);
  },
);
