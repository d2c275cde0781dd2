// The jobs of the pool's scenarios. Each notes its runs, so that a doubled one shows.

import { host } from "#host";
import { current } from "../../../../src/future/current.js";
import { Pending } from "../../../../src/future/poll.js";
import { oneshot } from "../../../../src/sync/oneshot.js";
import type { Task } from "../../../../src/task/task.js";
import { JobRegistry } from "../../../pool/job-registry.js";
import { portable } from "../../../pool/portable/portable.js";
import type { PoolWorker } from "../../../pool/worker/worker.js";
import type { Thread } from "../scenario.js";

/** The scenario's own shared words. Each is set once. */
export const enum Flag {
  Released,
  Queued,
  Died,
  Replaced,
  Count,
}

export function raise(flags: Int32Array, flag: Flag): void {
  Atomics.store(flags, flag, 1);
  Atomics.notify(flags, flag);
}

export function awaitFlag(flags: Int32Array, flag: Flag): void {
  Atomics.wait(flags, flag, 0);
}

export type JobName = keyof ReturnType<typeof defineJobs>;

/** `worker` is missing on thread 0, which runs no job. */
export function registryFor(flags: Int32Array, thread: Thread, worker?: PoolWorker): JobRegistry {
  return new JobRegistry([defineJobs(flags, thread, worker as PoolWorker)], undefined);
}

function defineJobs(flags: Int32Array, thread: Thread, worker: PoolWorker) {
  const ran = (what: string): string => {
    thread.note({ ran: what, on: worker.thread });
    return what;
  };
  const fork = (name: string, text: string) =>
    worker.executor.forks.fork(current.task as Task, worker.registry.names.indexOf(name), [text]);

  return {
    echo: (text: string) => ran(text).toUpperCase(),
    /** Its result is too large for a slot, and goes by message. */
    long: (text: string) => ran(text).repeat(300),
    /** Its argument is transferred, and so has to be fetched. */
    read: (bytes: ArrayBuffer) => ran(new TextDecoder().decode(bytes)).toUpperCase(),
    /** Keeps its thread until another worker has run `release`. */
    hold(text: string) {
      awaitFlag(flags, Flag.Released);
      return ran(text).toUpperCase();
    },
    release(text: string) {
      raise(flags, Flag.Released);
      return ran(text).toUpperCase();
    },
    /** Ends only if it is aborted. */
    hang: (text: string) => ({ poll: () => ran(text) && Pending }),
    /** Lets its worker park, and then keeps the thread, as a timer's callback may, until `release` has run. */
    lurk(text: string) {
      host.nextTurn(() => {
        raise(flags, Flag.Queued);
        awaitFlag(flags, Flag.Released);
      });
      return { poll: () => ran(text) && Pending };
    },
    /** Ends after a turn of the event loop. */
    later(text: string) {
      const [done, result] = oneshot<string>();
      host.nextTurn(() => done.send(ran(text).toUpperCase()));
      return result;
    },
    *forks(...calls: string[]) {
      const children = calls.map((call) => fork(...(call.split(" ") as [string, string])));
      let joined = "";
      for (const child of children) joined += yield* child;
      return joined;
    },
    /** Goes back to the queue after each poll but the last. */
    countdown: portable({ left: "i32" }, (state, ctx) => {
      ran(`poll ${state.left}`);
      if (--state.left === 0) return "LIFT-OFF";
      ctx.waker.wake();
      return Pending;
    }),
  };
}
