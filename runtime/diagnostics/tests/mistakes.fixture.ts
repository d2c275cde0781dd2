// Each classic mistake as a job, which makes it or, when `repaired`, does not. Every kind of executor runs them.
import {
  type Context,
  type Coroutine,
  Mutex,
  Pending,
  type Poll,
  race,
  scope,
  sleep,
  type Waker,
  yieldNow,
} from "rouse";
import { fork, portable } from "rouse/pool";

class Doorbell {
  waker: Waker | undefined;

  constructor(private readonly listens: boolean) {}

  poll(ctx: Context): Poll<void> {
    if (this.listens) this.waker = ctx.waker;
    return Pending;
  }
}

function* aFewTicks(): Coroutine<void> {
  for (let i = 0; i < 3; i++) yield* yieldNow();
}

export function* noWaker(repaired: boolean): Coroutine<void> {
  yield* race([new Doorbell(repaired), aFewTicks]);
}

export function* neverPolled(repaired: boolean): Coroutine<void> {
  if (repaired) yield* sleep(0);
  else sleep(0);
}

const STEP_MS = 60_000;

/** More than one step of `slowPoll`, and less than four. */
export const debug = { slowPollMs: 2 * STEP_MS };

/** The poll is slow on a clock that the job moves itself, so that no load on the machine can make one so. */
export function* slowPoll(repaired: boolean): Coroutine<void> {
  for (let i = 0; i < 4; i++) {
    const real = performance.now.bind(performance);
    performance.now = () => real() + STEP_MS;
    if (repaired) yield* yieldNow();
  }
}

export function* cycle(repaired: boolean): Coroutine<void> {
  const [a, b] = [new Mutex(), new Mutex()];
  function* both(first: Mutex, second: Mutex): Coroutine<void> {
    using _first = yield* first.lock();
    yield* yieldNow();
    using _second = yield* second.lock();
  }
  yield* scope(function* (s) {
    const left = s.spawn(both(a, b), { name: "left" });
    const right = s.spawn(repaired ? both(a, b) : both(b, a), { name: "right" });
    // The check comes at the end of a run of ticks. One ends in this sleep or, if that was overslept, soon after.
    yield* aFewTicks();
    yield* sleep(10);
    for (let i = 0; i < 150; i++) yield* yieldNow();
    left.abort();
    right.abort();
  });
}

export function* leakedGuard(repaired: boolean): Coroutine<void> {
  const guard = yield* new Mutex().lock();
  if (repaired) guard.release();
}

export function* forksAMistake(): Coroutine<void> {
  yield* fork(leakedGuard, false);
}

export const silentPortable = portable({}, () => Pending);
