// The shared locks admit no more holders than they should, and every waiter gets its turn.
import { deepStrictEqual, ok } from "node:assert";
import {
  SharedBarrier,
  SharedCondvar,
  SharedMutex,
  SharedOnce,
  SharedSemaphore,
  SpinLock,
} from "../../../../src/shared/index.js";
import { HEADER_BYTES } from "../../../../src/shared/memory.js";
import { EventCount } from "../../../../src/shared/wake/event-count.js";
import type { Guard } from "../../../../src/sync/lock.js";
import { blockOn } from "../../../index.js";
import { type Outcome, scenario, sharedWords, type Thread } from "../scenario.js";

/** A lock, and the plain words that it protects. */
interface Guarded {
  lock: SharedArrayBuffer;
  data: Int32Array;
}

const guarded = ({ buffer }: { buffer: SharedArrayBuffer }): Guarded => ({ lock: buffer, data: sharedWords(2) });

/** Sets the lock's count of holds so that the first release wraps it. */
function nearWrap(lock: SharedMutex | SpinLock, turn: number): Guarded {
  new Int32Array(lock.buffer, HEADER_BYTES)[EventCount.WORDS] = turn;
  return guarded(lock);
}

/** A thread that holds `weight` of a lock's `room` across a switch point, `times` times. */
function holder(acquire: (lock: SharedArrayBuffer) => Guard, { times = 1, weight = 1, room = 1 } = {}) {
  return ({ lock, data }: Guarded, thread: Thread) => {
    for (let i = 0; i < times; i++) {
      const guard = acquire(lock);
      data[0] += weight;
      ok(data[0] <= room, "too many holders at once");
      thread.pause();
      data[0] -= weight;
      guard.release();
    }
  };
}

const lockSync = (lock: SharedArrayBuffer) => SharedMutex.from(lock).lockSync();
const lockFuture = (lock: SharedArrayBuffer) => blockOn(SharedMutex.from(lock).lock());
const spin = (lock: SharedArrayBuffer) => SpinLock.from(lock).lockSync();
const mutexIsFree = ({ lock }: Guarded) => ok(!SharedMutex.from(lock).locked, "the mutex stays locked");

const mutexes = [
  scenario({
    name: "mutex/two-holders",
    setup: () => nearWrap(new SharedMutex(), 2 ** 31 - 2),
    threads: [holder(lockSync, { times: 2 }), holder(lockSync)],
    check: mutexIsFree,
    bound: 4,
  }),
  scenario({
    name: "mutex/futures",
    setup: () => nearWrap(new SharedMutex(), -2),
    threads: [holder(lockFuture), holder(lockFuture), holder(lockSync)],
    check: mutexIsFree,
  }),
  scenario<Guarded>({
    name: "mutex/stale-guard",
    setup: () => guarded(new SharedMutex()),
    threads: [
      (shared, thread) => {
        const stale = lockSync(shared.lock);
        SharedMutex.from(shared.lock).unlock();
        stale.release();
        holder(lockSync)(shared, thread);
      },
      holder(lockSync),
    ],
    check: mutexIsFree,
    bound: 3,
  }),
  scenario({
    name: "spin-lock/three-holders",
    setup: () => nearWrap(new SpinLock(), 2 ** 31 - 2),
    threads: [holder(spin), holder(spin), holder(spin)],
    check: ({ lock }) => ok(!SpinLock.from(lock).locked, "the lock stays locked"),
    spins: true,
  }),
];

const permits = (weight: number) =>
  holder((lock) => SharedSemaphore.from(lock).acquireSync(weight), { weight, room: 2 });

const semaphore = scenario({
  name: "semaphore/mixed-counts",
  setup: () => guarded(new SharedSemaphore(2)),
  threads: [permits(1), permits(2), holder((lock) => blockOn(SharedSemaphore.from(lock).acquire()), { room: 2 })],
  check: ({ lock }) => deepStrictEqual(SharedSemaphore.from(lock).available, 2),
});

type Monitor = Guarded & { condvar: SharedArrayBuffer };

function awaitFlag(wait: (condvar: SharedCondvar, guard: Guard) => unknown) {
  return ({ lock, data, condvar }: Monitor) => {
    const guard = lockSync(lock);
    while (data[0] === 0) wait(SharedCondvar.from(condvar), guard);
    ok(guard.held, "the wait ended without the lock");
    guard.release();
  };
}

function raiseFlag({ lock, data, condvar }: Monitor): void {
  const guard = lockSync(lock);
  data[0] = 1;
  guard.release();
  SharedCondvar.from(condvar).notifyAll();
}

const monitor = (): Monitor => ({ ...guarded(new SharedMutex()), condvar: new SharedCondvar().buffer });
const blockedOnFlag = awaitFlag((condvar, guard) => condvar.waitSync(guard));
const pollingFlag = awaitFlag((condvar, guard) => blockOn(condvar.wait(guard)));

const condvars = [
  scenario({ name: "condvar/one-waiter", setup: monitor, threads: [blockedOnFlag, raiseFlag], bound: 4 }),
  scenario({ name: "condvar/two-waiters", setup: monitor, threads: [blockedOnFlag, pollingFlag, raiseFlag] }),
];

/** A thread that meets the others for `rounds` rounds, and notes the rounds that it leads. */
function party(parties: number, rounds: number, wait: (barrier: SharedBarrier) => { isLeader: boolean }) {
  return ({ lock, data }: Guarded, thread: Thread) => {
    for (let round = 0; round < rounds; round++) {
      data[round]++;
      if (wait(SharedBarrier.from(lock)).isLeader) thread.note(round);
      ok(data[round] === parties, "a thread passed before all had arrived");
    }
  };
}

const meetSync = (barrier: SharedBarrier) => barrier.waitSync();
const meetFuture = (barrier: SharedBarrier) => blockOn(barrier.wait());

const barriers = [
  scenario({
    name: "barrier/two-rounds",
    setup: () => guarded(new SharedBarrier(2).startBeforeWrap(1)),
    threads: [party(2, 2, meetSync), party(2, 2, meetFuture)],
    check: (_, { notes }) => deepStrictEqual(notes, [0, 1]),
    bound: 3,
  }),
  scenario({
    name: "barrier/three-parties",
    setup: () => guarded(new SharedBarrier(3).startBeforeWrap(1)),
    threads: [party(3, 1, meetSync), party(3, 1, meetSync), party(3, 1, meetFuture)],
    check: (_, { notes }) => deepStrictEqual(notes, [0]),
  }),
];

/** A thread that offers an initialiser, and says whether it ran. */
function caller(run: (once: SharedOnce, init: () => void) => boolean) {
  return ({ lock, data }: Guarded, thread: Thread) => {
    const ran = run(SharedOnce.from(lock), () => {
      thread.pause();
      data[0]++;
    });
    ok(data[0] === 1, `a caller saw ${data[0]} initialisations`);
    return ran;
  };
}

function failingCaller({ lock }: Guarded): void {
  const failure = new Error("The initialiser fails.");
  try {
    SharedOnce.from(lock).runSync(() => {
      throw failure;
    });
  } catch (error) {
    if (error !== failure) throw error;
  }
}

const blockedCaller = caller((once, init) => once.runSync(init));
const pollingCaller = caller((once, init) => blockOn(once.run(init)));
const oneRan = (_: Guarded, { results }: Outcome) => deepStrictEqual(results.filter(Boolean), [true]);

const onces = [
  scenario({
    name: "once/three-callers",
    setup: () => guarded(new SharedOnce()),
    threads: [blockedCaller, blockedCaller, pollingCaller],
    check: oneRan,
    bound: 3,
  }),
  scenario({
    name: "once/initialiser-fails",
    setup: () => guarded(new SharedOnce()),
    threads: [failingCaller, blockedCaller, pollingCaller],
    check: oneRan,
  }),
];

export const scenarios = [...mutexes, semaphore, ...condvars, ...barriers, ...onces];
