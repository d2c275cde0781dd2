import assert from "node:assert/strict";
import { EventEmitter } from "node:events";
import {
  type Context,
  channel,
  fail,
  future,
  never,
  nextEvent,
  Pending,
  type Poll,
  type Pollable,
  pollFn,
  race,
  ready,
  scope,
  sleep,
  sleepUntil,
  spawn,
  timeout,
  type Waker,
  whenAborted,
  yieldNow,
} from "rouse";
import { type CheckOptions, ContractError, type ContractRule, checkFuture, type Trial } from "rouse/testing";
import { raise } from "../../executor/tests/probe.fixture.js";
import { rejection, sameType, test } from "./harness.fixture.js";

type Make = Parameters<typeof checkFuture>[0];

async function breaks(rule: ContractRule, make: Make, message: RegExp, options?: CheckOptions<unknown>) {
  const error = await rejection(checkFuture(make, { waitMs: 0, ...options }));
  assert.ok(error instanceof ContractError, String(error));
  assert.equal(error.rule, rule, error.message);
  assert.match(error.message, message);
  return error;
}

class Countdown implements Pollable<string> {
  constructor(private left = 3) {}

  poll(ctx: Context): Poll<string> {
    if (this.left-- === 0) return "liftoff";
    ctx.waker.wake();
    return Pending;
  }
}

/** A correct timer. Each broken one below changes one thing in it. */
class Delay implements Pollable<void> {
  time: number | undefined;
  timer: { cancel(): void } | undefined;

  poll(ctx: Context): Poll<void> {
    this.time ??= ctx.now() + 100;
    if (ctx.now() >= this.time) return this.timer?.cancel();
    this.arm(ctx, this.time);
    return Pending;
  }

  arm(ctx: Context, time: number): void {
    this.timer?.cancel();
    this.timer = ctx.wakeAt(time);
  }

  drop(): void {
    this.timer?.cancel();
  }
}

const delay = (change: Partial<Delay> & ThisType<Delay>) => () => Object.assign(new Delay(), change);

/** A correct wait for the first of two events. */
class Listener implements Pollable<string> {
  readonly emitter = new EventEmitter();
  waker: Waker | undefined;
  heard: string | undefined;
  readonly listener = (word: string): void => {
    this.heard = word;
    this.waker?.wake();
  };

  constructor(trial: Trial) {
    trial.event(() => this.emitter.emit("word", "first"));
    trial.event(() => this.emitter.emit("word", "second"));
  }

  poll(ctx: Context): Poll<string> {
    if (this.heard !== undefined) return this.finish(this.heard);
    if (this.waker === undefined) this.emitter.on("word", this.listener);
    this.keep(ctx);
    return Pending;
  }

  keep(ctx: Context): void {
    this.waker = ctx.waker;
  }

  finish(word: string): string {
    this.emitter.off("word", this.listener);
    return word;
  }

  drop(): void {
    this.emitter.off("word", this.listener);
  }
}

const listener = (change: Partial<Listener> & ThisType<Listener>) => (trial: Trial) =>
  Object.assign(new Listener(trial), change);

/** Waits for a real timer. */
function realDelay(): Pollable<void> {
  let [timer, waker, due]: [NodeJS.Timeout?, Waker?, true?] = [];
  return {
    poll(ctx) {
      waker = ctx.waker;
      timer ??= setTimeout(() => {
        due = true;
        waker?.wake();
      }, 20);
      return due ? undefined : Pending;
    },
    drop: () => clearTimeout(timer),
  };
}

test("correct futures pass with no options", async () => {
  await checkFuture(() => new Countdown());
  await checkFuture(() => new Delay());
  await checkFuture((trial) => new Listener(trial));
  await checkFuture(() => realDelay());
  await checkFuture(() => fail(new RangeError("meant")));
  await checkFuture(() => race([new Countdown(5), new Delay()]));
  await checkFuture(function* () {
    yield* sleep(100);
    return yield* timeout(1000, new Countdown(300));
  });
});

test("a future that returns how often it woke itself passes", async () => {
  await checkFuture(() => {
    let polls = 0;
    return pollFn((ctx) => {
      if (++polls === 5) return polls;
      ctx.waker.wake();
      return Pending;
    });
  });
});

test("a future that looks at a flag now and then passes, though a spurious poll sees the flag sooner", async () => {
  await checkFuture((trial) => {
    let flag = false;
    let timer: { cancel(): void } | undefined;
    trial.event(() => (flag = true));
    return pollFn((ctx) => {
      timer?.cancel();
      if (flag) return ctx.now();
      timer = ctx.wakeAt(ctx.now() + 100);
      return Pending;
    }).ensure(() => timer?.cancel());
  });
});

test("a future that spins until an event passes", async () => {
  await checkFuture(function* (trial) {
    let flag = false;
    trial.event(() => (flag = true));
    while (!flag) yield* yieldNow();
  });
});

test("a result or a duration that is new in each run is not held against a future", async () => {
  let runs = 0;
  await checkFuture(() => sleep(++runs).map(() => runs));
  assert.ok(runs > 5);
});

test("Pending with no wake is caught", async () => {
  await breaks("no-wake", () => pollFn(() => Pending), /nothing woke it.*Fix: .*ctx\.waker\.wake\(\)/s);
  await breaks("no-wake", delay({ arm() {} }), /Steps: poll returned Pending$/);
  await breaks("no-wake", listener({ keep() {} }), /poll returned Pending; event 1; event 2$/);
});

test("a future that never gets to its result is caught", async () => {
  await breaks("no-end", () => new Countdown(-1), /not finished after 50000 steps.*endless/s);
});

test("a stale waker is caught, in a listener and in a timer", async () => {
  const keepsFirst = listener({
    keep(ctx) {
      this.waker ??= ctx.waker;
    },
  });
  const armsOnce = delay({
    arm(ctx, time) {
      this.timer ??= ctx.wakeAt(time);
    },
  });
  await breaks("stale-waker", keepsFirst, /waker of an earlier poll.*at every poll/s);
  await breaks("stale-waker", armsOnce, /waker of an earlier poll/);
  await breaks("stale-waker", () => timeout(500, armsOnce()), /at 500 ms\. In a plain run .* at 100 ms/);
});

test("a future that takes any poll for its wake is caught", async () => {
  const trusting = delay({
    poll(ctx) {
      if (this.timer !== undefined) return this.timer.cancel();
      this.arm(ctx, 100);
      return Pending;
    },
  });
  await breaks("spurious-poll", trusting, /at 0 ms\. In a plain run it returned undefined at 100 ms/);
});

test("a future whose result counts spurious polls is caught", async () => {
  const counting = () => {
    const inner = new Delay();
    let polls = 0;
    const poll = (ctx: Context) => (++polls && inner.poll(ctx) === Pending ? Pending : { polls: [polls] });
    return { poll, drop: () => inner.drop() };
  };
  await breaks("spurious-poll", counting, /In a plain run it returned \{ polls: \[2\] \}/);
});

test("a future that a spurious poll restarts is caught", async () => {
  const restarting = delay({
    arm(ctx) {
      this.time = ctx.now() + 100;
      Delay.prototype.arm.call(this, ctx, this.time);
    },
  });
  await breaks("spurious-poll", restarting, /had not finished.*deadline only once/s);
});

test("a future that a spurious poll makes throw or hang is caught", async () => {
  const throwing = listener({
    keep(ctx) {
      if (this.waker !== undefined) throw new Error("already waiting");
      this.waker = ctx.waker;
    },
  });
  const cancelling = delay({
    arm(ctx, time) {
      this.timer?.cancel();
      this.timer ??= ctx.wakeAt(time);
    },
  });
  await breaks("spurious-poll", throwing, /threw Error: already waiting/);
  await breaks("spurious-poll", cancelling, /nothing woke it/);
});

test("a kept context is caught, in a callback and in a later poll", async () => {
  const inCallback = listener({
    keep(ctx) {
      this.waker = { wake: () => ctx.waker.wake() };
    },
  });
  const inLaterPoll = () => {
    const inner = new Delay();
    let kept: Context | undefined;
    return pollFn((ctx) => {
      kept ??= ctx.withWaker(ctx.waker);
      return inner.poll(kept);
    });
  };
  const error = await breaks("kept-context", inCallback, /used ctx\.waker of poll 1.*never ctx/s);
  assert.match((error.cause as Error).stack!, /check-future\.test/);
  await breaks("kept-context", inLaterPoll, /used ctx\.now\(\) of poll 1/);
});

test("a drop that throws is caught, also if only before the first poll or in a child", async () => {
  const unready = delay({
    drop() {
      this.timer!.cancel();
    },
  });
  const error = await breaks("drop-throws", unready, /a drop before the first poll/);
  assert.ok(error.cause instanceof TypeError);
  function* waitsInFinally() {
    try {
      yield* sleep(10);
    } finally {
      yield* sleep(10);
    }
  }
  await breaks("drop-throws", waitsInFinally, /tried to wait/);
  await breaks("drop-throws", () => scope((s) => s.spawn(waitsInFinally)), /tried to wait/);
});

test("a timer left after a drop or a finish is caught", async () => {
  const overwriting = delay({
    arm(ctx, time) {
      this.timer = ctx.wakeAt(time);
    },
  });
  const forgetsLoser = () => {
    const [slow, fast] = [new Delay(), new Countdown()];
    return pollFn((ctx) => (slow.poll(ctx) === Pending ? fast.poll(ctx) : "slow"));
  };
  await breaks("timer-left", delay({ drop() {} }), /was dropped, and left a timer set for 100 ms/);
  await breaks("timer-left", overwriting, /Run: spurious polls.*then a drop/);
  await breaks("timer-left", forgetsLoser, /finished, and left a timer/);
});

test("a wake left after a drop or a finish is caught", async () => {
  await breaks("wake-left", listener({ drop() {} }), /after it was dropped.*drop; event 1; event 2$/s);
  await breaks("wake-left", listener({ finish: (word) => word }), /after it finished/);
});

test("a spawned task that fails unjoined is caught, unless a drop took its joiner away", async () => {
  const failing = () => sleep(5).andThen(() => fail(new Error("lost")));
  await breaks("unjoined-failure", () => ready(spawn(failing)).andThen(() => sleep(10)), /Error: lost/);
  await checkFuture(() => spawn(failing));
});

test("a drop comes before the first poll, at rest, and between a wake and its poll", async () => {
  const seen = new Set<string>();
  await checkFuture(
    listener({
      drop() {
        seen.add(this.heard !== undefined ? "woken" : this.waker !== undefined ? "at rest" : "new");
        Listener.prototype.drop.call(this);
      },
    }),
  );
  assert.deepEqual([...seen], ["new", "at rest", "woken"]);
});

test("the test's own checks run, and their failure names the run", async () => {
  const cause = new Error("not so");
  const checked = (name: "afterDrop" | "afterFinish" | "event") => (trial: Trial) => {
    trial[name](raise(cause));
    return sleep(1);
  };
  assert.equal((await breaks("expectation", checked("afterDrop"), /afterDrop check.*then a drop/s)).cause, cause);
  await breaks("expectation", checked("afterFinish"), /afterFinish check failed: Error: not so/);
  await breaks("expectation", checked("event"), /event 1 threw/);
  await breaks("expectation", () => ready(1), /result check/, { result: async () => raise(cause)() });
  await breaks("expectation", () => fail(1), /error check/, { error: raise(cause) });
  await breaks("expectation", () => fail(cause), /threw Error: not so/, { result() {} });
  await breaks("expectation", () => ready(1), /returned 1, but should fail/, { error() {} });
});

test("a crash does not pass for a failure, unless the test expects it", async () => {
  const crashing = () => fail(new TypeError("x is undefined"));
  await breaks("expectation", crashing, /threw TypeError: x is undefined/);
  await checkFuture(crashing, { error: (error) => assert.ok(error instanceof TypeError) });
});

test("an endless future is checked without being waited for", async () => {
  await checkFuture(never, { endless: true });
  await checkFuture(() => new Countdown(-1), { endless: true });
  await breaks("expectation", () => ready(1), /finished, but is endless/, { endless: true });
  const ticking = () => pollFn((ctx) => (ctx.wakeAt(ctx.now() + 1) ? Pending : 0));
  await breaks("timer-left", ticking, /was dropped/, { endless: true });
});

test("bad arguments get an error that names the fix", async () => {
  const message = async (...args: unknown[]) => (await rejection((checkFuture as any)(...args))).message;
  const shared = new Delay();
  assert.match(await message(sleep(1)), /takes a function that makes a new future/);
  assert.match(await message(() => shared), /same future twice/);
  assert.match(await message(async () => 1), /fromPromise/);
  assert.match(await message(() => 1), /not a future/);
  assert.match(await message(ready, { result: 1 }), /result must be a function/);
  assert.match(await message(ready, { waitMs: -1 }), /waitMs must be 0 or more/);
  assert.match(await message(ready, { waitMs: null }), /waitMs must be a number/);
  assert.match(await message(never, { endless: "yes" }), /endless must be true or false/);
  for (const check of ["result", "error"]) {
    assert.match(await message(never, { endless: true, [check]() {} }), /endless future has no result or error/);
  }
  for (const bad of [null, 100, () => {}]) assert.match(await message(ready, bad), /^checkFuture takes options, as in/);
});

test("the result's type flows into its check", async () => {
  await checkFuture((trial) => new Listener(trial), {
    result(value) {
      sameType<typeof value, string>(true);
      assert.equal(value, "first");
    },
  });
});

test("a duration that is given to wakeAt is caught, whether the future then spins or hangs", async () => {
  const spinning = delay({
    arm(ctx) {
      Delay.prototype.arm.call(this, ctx, 100);
    },
  });
  const hanging = () => {
    let armedFor: Waker | undefined;
    return delay({
      arm(ctx) {
        if (armedFor !== ctx.waker) Delay.prototype.arm.call(this, ctx, 100);
        armedFor = ctx.waker;
      },
    })();
  };
  await breaks("past-timer", spinning, /wakeAt\(100\).*not a duration/s);
  await breaks("past-timer", hanging, /wakeAt\(100\)/);
  await breaks("past-timer", () => race([spinning(), never()]).andThen(never), /wakeAt\(100\)/, { endless: true });
});

test("a future and a test that count on a clock that starts at 0 pass, and every run is cleaned up", async () => {
  let open = 0;
  await checkFuture(
    (trial) => {
      let time: number | undefined;
      open++;
      trial.afterDrop(() => open--);
      trial.afterFinish(() => open-- && assert.equal(time, 100));
      return sleepUntil(100).andThen(() => pollFn((ctx) => (time = ctx.now())));
    },
    { result: (time) => assert.equal(time, 100) },
  );
  assert.equal(open, 0);
  await checkFuture(delay({ time: 100 }));
});

test("a missing return Pending is named, after a timer and after a listener", async () => {
  const afterTimer = delay({
    poll(ctx) {
      Delay.prototype.poll.call(this, ctx);
    },
  });
  const afterListener = (trial: Trial) => {
    const inner = new Listener(trial);
    return pollFn((ctx) => void inner.poll(ctx));
  };
  await breaks("no-pending", afterTimer, /set a timer for 100 ms.*return Pending/s);
  await breaks("no-pending", () => sleep(5).andThen(afterTimer), /set a timer for 105 ms/);
  await breaks("no-pending", afterListener, /arranged a wake.*return Pending/s);
});

/** Waits for all of its children, and is correct unless it is given a mistake. */
function both(children: Pollable<unknown>[], mistake?: "polls" | "drops" | "drops twice"): Pollable<void> {
  const live = new Set(children);
  return {
    poll(ctx) {
      for (const child of mistake === "polls" ? children : live) if (child.poll(ctx) !== Pending) live.delete(child);
      return live.size === 0 ? undefined : Pending;
    },
    drop() {
      for (const child of mistake === "drops" ? children : live) child.drop?.();
      if (mistake === "drops twice") for (const child of live) child.drop?.();
    },
  };
}

test("a combinator that polls or drops a child that has ended is caught", async () => {
  for (const child of [() => sleep(10), () => ready(1), () => sleep(10).map(String), () => future(new Delay())]) {
    const make = (mistake?: Parameters<typeof both>[1]) => () => both([child(), sleep(200)], mistake);
    await checkFuture(make());
    await breaks("ended-child", make("polls"), /polled a child, made by \w+\(\), that had already finished/);
    await breaks("ended-child", make("drops"), /dropped a child.*already finished/);
    await breaks("ended-child", make("drops twice"), /dropped a child.*already been dropped/);
  }
});

test("a correct combinator passes with children that end by outside events", async () => {
  await checkFuture((trial) => {
    const [emitter, controller, [tx, rx]] = [new EventEmitter(), new AbortController(), channel<number>(1)];
    trial.event(() => controller.abort());
    trial.event(() => emitter.emit("hit"));
    trial.event(() => tx.trySend(1));
    trial.event(() => tx.close());
    const children = [whenAborted(controller.signal), nextEvent(emitter, "hit"), rx.next(), rx.toArray()];
    return both([...children, spawn(sleep(5)), timeout(50, yieldNow()), scope(() => sleep(1))]);
  });
});

test.run();
