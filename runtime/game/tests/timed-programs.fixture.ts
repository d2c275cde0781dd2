// Seeded random programs that wait only for time, and for each other.

import {
  all,
  allSettled,
  any,
  Barrier,
  borrow,
  broadcast,
  type Coroutine,
  channel,
  Done,
  type Future,
  fail,
  future,
  interval,
  JoinSet,
  Mutex,
  Notify,
  never,
  now,
  oneshot,
  Pending,
  pollFn,
  RateLimiter,
  RwLock,
  race,
  retry,
  Semaphore,
  type Stream,
  scope,
  select,
  sleep,
  sleepUntil,
  spawn,
  stream,
  timeout,
  watch,
  yieldNow,
} from "rouse";
import { dice } from "./games.fixture.js";

/** Something that a program did, and the time on its task's clock. */
export type Effect = [what: string, time: number];

/** What the scripts of one run share. */
class World {
  readonly mutex = new Mutex();
  readonly rwLock = new RwLock();
  readonly semaphore = new Semaphore(2);
  readonly barrier = new Barrier(2);
  readonly notify = new Notify();
  readonly limiter = new RateLimiter({ rate: 1, perMs: 40 });
  readonly channel = channel<number>(1);
  readonly watch = watch(0);
  readonly broadcast = broadcast<number>(2);

  constructor(private readonly effects: Effect[]) {}

  note(what: unknown): void {
    this.effects.push([String(what), now()]);
  }
}

type Step = (world: World) => Coroutine<unknown>;
type Wait<T = unknown> = (world: World) => Future<T> | Coroutine<T>;
type Source = (world: World) => Stream<unknown>;

/** Most are multiples of 10, so that timers often tie. Some end exactly on a frame, and some only differ by rounding. */
const DURATIONS = [0, 0.1, 0.2, 0.3, 1, 7, 10, 10, 20, 20, 30, 50, 50, 100, 110, 130, 1000 / 60, 100 / 3, 500];

/** A future written by hand, which sets a new timer at each poll. */
function alarm(ms: number) {
  let time: number | undefined;
  let timer: { cancel(): void } | undefined;
  return future({
    poll(ctx) {
      const isFirst = time === undefined;
      time ??= ctx.now() + ms;
      timer?.cancel();
      if (!isFirst && ctx.now() >= time - 0.001) return;
      timer = ctx.wakeAt(time);
      return Pending;
    },
    drop: () => timer?.cancel(),
  });
}

/** The scripts of the program for `seed`. Each call of the result makes them anew, and they add to `effects`. */
export function timedProgram(seed: number): (effects: Effect[]) => Coroutine<unknown>[] {
  const roll = dice(seed);
  const pick = <T>(choices: readonly T[]): T => choices[roll(choices.length)];
  const some = <T>(make: () => T): T[] => Array.from({ length: 2 + roll(2) }, make);
  let steps = 0;

  function source(depth: number): Source {
    const [ms, count] = [pick(DURATIONS), 1 + roll(4)];
    if (depth <= 0) {
      const options = { missed: pick(["skip", "burst", "delay"] as const), immediate: roll(2) === 0 };
      if (roll(4) === 0) return () => stream([1, 2, 3]);
      return () =>
        interval(ms || 5, options)
          .take(count)
          .map(() => count);
    }
    const [inner, other, work] = [source(depth - 1), source(0), step(depth - 1)];
    return pick<Source>([
      (w) => inner(w).merge(other(w)),
      (w) => inner(w).debounce(ms),
      (w) => inner(w).throttle(ms),
      (w) => inner(w).chunks(count, { maxWaitMs: ms }),
      (w) => inner(w).mapConcurrent(count, () => work(w)),
      (w) => inner(w).filter((item) => item !== count),
    ]);
  }

  function leaf(): Wait {
    const ms = pick(DURATIONS);
    return pick<Wait>([
      () => sleep(ms),
      () => sleep(ms),
      () => sleep(ms),
      () => sleepUntil(now() + ms),
      () => alarm(ms),
      () => alarm(-ms),
      () => yieldNow(),
      () => sleep(ms).andThen(() => fail(new RangeError("planned"))),
      () => timeout(ms, never()),
      (w) => timeout(1000, w.limiter.acquire()),
      (w) => timeout(ms, w.channel[0].send(ms)),
      (w) => timeout(ms, w.channel[1].recv()),
      (w) => timeout(ms, w.barrier.wait()).map(({ isLeader }) => isLeader),
      (w) => timeout(ms, w.notify.notified()),
      (w) => timeout(ms, w.watch[0].subscribe().changed()),
      (w) => timeout(ms, w.broadcast[0].subscribe().recv()),
      (w) =>
        sleep(ms).map(() => {
          w.notify.notifyOne();
          w.watch[0].send(ms);
          w.broadcast[0].send(ms);
        }),
      () => {
        // It leaves its timers set, so its task gets wakes that nobody wants.
        let polls = 0;
        return pollFn((ctx) => {
          if (polls++ === 3) return;
          ctx.wakeAt(ctx.now() + ms);
          return Pending;
        });
      },
    ]);
  }

  function compound(depth: number): Wait {
    const parts = some(() => step(depth - 1 - roll(2)));
    const [a, b] = parts;
    const [ms, items] = [pick(DURATIONS), source(roll(depth))];
    const priority = pick(["normal", "normal", "high", "low"] as const);
    const start = (w: World) => parts.map((part) => part(w));
    const locked = (lock: Wait<{ release(): void }>) =>
      function* (w: World) {
        const guard = yield* timeout(1000, lock(w));
        try {
          return yield* a(w);
        } finally {
          guard.release();
        }
      };
    return pick<Wait>([
      function* (w) {
        for (const part of parts) yield* part(w);
      },
      (w) => all(start(w)),
      (w) => allSettled(start(w)).map((outcomes) => outcomes.map(({ status }) => status)),
      (w) => race(start(w)),
      (w) => any(start(w)),
      (w) => select({ a: a(w), b: b(w) }).map(({ key }) => key),
      (w) => timeout(ms, a(w)),
      (w) => retry(() => timeout(ms, a(w)), { attempts: 3, delayMs: ms, factor: 2 }),
      (w) =>
        future(a(w))
          .andThen(() => b(w))
          .orElse(() => sleep(ms))
          .ensure(() => w.note("ensured")),
      (w) => items(w).forEach(() => a(w)),
      (w) => items(w).toArray(),
      (w) =>
        scope(function* (s) {
          s.defer(() => a(w));
          s.defer(() => sleep(ms));
          for (const part of parts) s.spawn(part(w), { priority });
          yield* sleep(ms);
        }),
      (w) =>
        scope(function* (s) {
          s.defer(() => b(w));
          s.spawn(a(w));
          yield* sleep(ms);
          s.cancel();
          yield* never();
        }),
      function* (w) {
        const handle = spawn(a(w), { priority });
        yield* b(w);
        return yield* handle;
      },
      function* (w) {
        const handle = spawn(a(w));
        yield* sleep(ms);
        handle.abort();
        return yield* handle;
      },
      function* (w) {
        const set = new JoinSet<unknown>();
        for (const part of parts) set.spawn(part(w));
        return yield* set.toArray();
      },
      function* (w) {
        const [tx, rx] = channel<unknown>(1);
        const producer = items(w).forEach((item) => tx.send(item));
        spawn(producer.ensure(() => tx.close()).orElse(() => sleep(0)));
        try {
          while ((yield* rx.recv()) !== Done) yield* a(w);
        } finally {
          rx.close();
        }
      },
      function* (w) {
        const [tx, rx] = oneshot<unknown>();
        spawn(
          future(a(w))
            .map((result) => tx.send(result))
            .ensure(() => tx.close()),
        );
        return yield* rx.recv();
      },
      function* (w) {
        const watchdog = sleep(ms);
        try {
          for (const part of parts) {
            if ((yield* select({ barked: borrow(watchdog), done: part(w) })).key === "barked") return "barked";
            watchdog.reset(ms);
          }
          return "quiet";
        } finally {
          watchdog.drop?.();
        }
      },
      locked((w) => w.mutex.lock()),
      locked((w) => w.semaphore.acquire()),
      locked((w) => (ms < 20 ? w.rwLock.write() : w.rwLock.read())),
    ]);
  }

  /** A step notes its start, and its result, its failure or its drop. Most steps keep a failure to themselves. */
  function step(depth: number): Step {
    const [id, rethrows] = [steps++, roll(3) === 0];
    const wait = depth <= 0 ? leaf() : compound(depth);
    return function* (world) {
      let outcome = "is dropped";
      world.note(`${id} starts`);
      try {
        outcome = `gives ${String(yield* wait(world))}`;
      } catch (error) {
        outcome = `throws ${(error as Error).name}`;
        if (rethrows) throw error;
      } finally {
        world.note(`${id} ${outcome}`);
      }
      return id;
    };
  }

  const scripts = some(() => step(1 + roll(3)));
  return (effects) => {
    const world = new World(effects);
    return scripts.map((script) => script(world));
  };
}
