// Runs seeded random programs, and prints a digest of the order of their effects. With a seed, it prints that log itself.
// It uses only the released API, so it runs on any release too.
import { createHash } from "node:crypto";
import * as R from "rouse";
import * as G from "rouse/game";

type Work = () => R.Coroutine<unknown>;

class Countdown extends R.Future<number> {
  constructor(
    private left: number,
    private readonly note: (what: string) => void,
  ) {
    super();
  }

  poll(ctx: R.Context): R.Poll<number> {
    this.note(`poll ${this.left}`);
    if (this.left-- === 0) return ctx.now();
    if (this.left % 2 === 0) ctx.waker.wake();
    else ctx.wakeAt(ctx.now() + 3);
    return R.Pending;
  }

  override drop(): void {
    this.note("drop");
  }
}

function logOf(seed: number, inGame: boolean): string[] {
  let state = seed * 7919 + 1;
  const below = (n: number): number => {
    state = (state * 48271) % 2147483647;
    return (state >> 4) % n;
  };
  const log: string[] = [];
  const show = (value: any): string =>
    value instanceof Error
      ? value.name
      : JSON.stringify(value, (_, v) => (v instanceof Error ? v.name : typeof v === "symbol" ? "symbol" : v));
  const [mutex, semaphore, rwLock, notify, condvar] = [
    new R.Mutex(),
    new R.Semaphore(3),
    new R.RwLock(),
    new R.Notify(),
    new R.Condvar(),
  ];
  const [tx, rx] = R.channel<number>(2);
  const [watchTx, watchRx] = R.watch(0);
  const local = new R.TaskLocal(0);
  const handles: R.JoinHandle<unknown>[] = [];
  const handle = (n: number) => handles[n % handles.length];
  let ids = 0;

  function* holding(lock: R.Future<R.Guard>, inner: Work) {
    const guard = yield* lock;
    try {
      return yield* inner();
    } finally {
      guard.release();
    }
  }

  function make(depth: number): Work {
    const [id, n] = [++ids, below(1000)];
    const note = (what: string): void => void log.push(`${id} ${what}`);
    const [a, b, c]: Work[] = depth > 0 ? [make(depth - 1), make(depth - 1), make(below(depth))] : [];
    const leaves: (() => Iterable<unknown>)[] = [
      () => R.yieldNow(),
      () => R.sleep(n % 40),
      () => R.ready(local.get()),
      () => new Countdown(n % 4, note),
      () => tx.send(id),
      () => R.timeout(30, rx.recv()),
      () => R.timeout(20, tx.reserve()).map((permit) => (n % 2 ? permit.send(id) : permit.release())),
      () => R.race([notify.notified(), R.sleep(25)]),
      () => R.ready(n % 2 ? notify.notifyOne() : condvar.notifyOne()),
      () => R.timeout(35, n % 2 ? watchRx.changed() : R.ready(watchTx.send(id))),
      () => R.timeout(50, handle(n)),
      () => R.ready(n % 3 === 0 && handle(n).abort()),
      () => (n % 4 === 0 ? R.fail(new RangeError()) : R.ready()),
      () => R.interval(7).take(2).toArray(),
      () =>
        inGame
          ? [G.nextFrame(), G.waitFrames(2), G.tween(30, (t) => note(`${t}`)), G.nextPhase("late")][n % 4]
          : R.yieldNow(),
      function* () {
        for (let i = 0; i < 3; i++) note(`${yield* inGame ? G.nextFrame() : R.sleep(i)}`);
      },
      function* () {
        for (let i = 0; i < n % 300; i++) {
          try {
            yield* i % 9 === 0
              ? R.fail(0)
              : i % 7 === 0
                ? R.race([holding(rwLock.read(), () => R.never() as never), R.ready()])
                : R.ready();
          } catch {}
          if (i % 5 === 0) note(`round ${i}`);
        }
      },
      function* () {
        const guard = yield* mutex.lock();
        try {
          yield* R.timeout(15, condvar.wait(guard));
        } finally {
          guard.release();
        }
      },
    ];
    const nodes: (() => Iterable<unknown>)[] = [
      function* () {
        return [yield* a(), yield* b(), yield* c()];
      },
      function* () {
        for (const work of [a, b, a]) yield* work();
      },
      function* () {
        try {
          return yield* a();
        } catch (error) {
          note(`caught ${show(error)}`);
          return yield* b();
        }
      },
      function* () {
        try {
          return yield* a();
        } finally {
          if (n % 3 === 0) yield* b();
          note("cleaned");
        }
      },
      () => R.all([a(), b, c()]),
      () => R.allSettled([a(), b()]),
      () => R.race([a(), b(), c]),
      () => R.any([a, b()]),
      () => R.select({ a: a(), b: b() }),
      () => R.timeout(n % 60, a()),
      () =>
        R.future(a)
          .andThen(b)
          .orElse(c)
          .ensure(() => note("ensured")),
      () => R.retry(a, { attempts: 2, delayMs: n % 5 }),
      () => local.with(id, a()),
      () => holding([mutex.lock, rwLock.read, rwLock.write][n % 3].call(n % 3 ? rwLock : mutex), a),
      () => holding(semaphore.acquire(n % 3), a),
      () =>
        R.stream([a, b, c])
          .mapConcurrent(2, (work) => work())
          .toArray(),
      () => R.stream([a, b]).forEach((work) => work()),
      function* () {
        const child = R.spawn(n % 2 ? a : a(), { priority: n % 5 ? "normal" : "high" });
        handles.push(child);
        return [yield* b(), n % 3 ? yield* child : yield* child.abortOnDrop()];
      },
      () =>
        R.scope(function* (s) {
          s.defer(c);
          handles.push(s.spawn(a()));
          if (n % 7 === 0) s.cancel();
          return yield* b();
        }),
      function* () {
        const set = new R.JoinSet();
        for (const work of [a, b]) set.spawn(work);
        return yield* set.take(1 + (n % 2)).toArray();
      },
    ];
    const choices = depth > 0 && below(8) > 0 ? nodes : leaves;
    const start = choices[below(choices.length)];
    return function* () {
      note("begins");
      try {
        const value = yield* start() as R.Coroutine<unknown>;
        note(`gives ${show(value)}`);
        return value;
      } finally {
        note("ends");
      }
    };
  }

  const onError = (error: unknown, task: { id: number }) => log.push(`onError ${task.id} ${show(error)}`);
  const clock = new R.ManualClock();
  const runner = inGame
    ? new G.GameLoop({ phases: ["early", "late", { name: "fixed", fixedMs: 7 }], onError, debug: false })
    : new R.Executor({ clock, onError, debug: false });
  const groups = runner instanceof G.GameLoop ? [runner.group(), runner.group()] : [];
  for (let i = 0; i < 4; i++) {
    const work = make(1 + below(4));
    handles.push(
      inGame
        ? groups[i % 2].spawn(work(), { phase: (["early", "late", "fixed"] as const)[below(3)] })
        : runner.spawn(work()),
    );
  }
  for (let step = 0; step < 80 && runner.size > 0; step++) {
    if (runner instanceof G.GameLoop) {
      const [group, action] = [groups[below(2)], below(12)];
      if (action === 0) group.pause();
      else if (action < 4) group.resume();
      else if (action === 4) group.timeScale = [0.5, 1, 2][below(3)];
      runner.frame(5 + below(15));
    } else {
      clock.advance(below(6));
      runner.tick();
    }
    if (below(25) === 0) handle(below(100)).abort();
    const { polls, timers, tasks } = runner.stats();
    log.push(`step ${step}: ${polls} polls, ${timers} timers, ${tasks} tasks`);
  }
  runner.shutdown();
  return [...log, handles.map(({ state }) => state).join()];
}

const [first, count] = process.argv.slice(2).map(Number);
for (const inGame of [false, true]) {
  if (count === undefined) console.log(logOf(first, inGame).join("\n"));
  for (let batch = first; batch < first + count; batch += 100) {
    const hash = createHash("sha256");
    for (let seed = batch; seed < batch + 100; seed++) hash.update(logOf(seed, inGame).join("\n"));
    console.log(`${inGame ? "game" : "executor"} ${batch} ${hash.digest("hex").slice(0, 12)}`);
  }
}
