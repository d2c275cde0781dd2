import assert from "node:assert/strict";
import { pollFn, RateLimiter } from "rouse";
import { manual } from "../../../runtime/executor/tests/probe.fixture.js";
import { test } from "../../../runtime/testing/tests/harness.fixture.js";
import { type Member, play, refuses, waitingOn } from "./crowd.fixture.js";

test("under random cancellation a rate limiter serves in order, and loses and doubles no token", () => {
  play((crowd, size) => {
    // The bucket is emptied first and never fills again, so every token can be accounted for.
    const burst = 1000;
    const limiter = new RateLimiter({ rate: 1, perMs: size, burst });
    crowd.poll(crowd.add(limiter.acquire(burst)));
    const wants = new Map<Member, number>();
    let spent = 0;
    const left = () => crowd.now / size - spent;
    const acquire = (n: number) => {
      const count = n % 5;
      const done = (_: unknown, member: Member) => {
        crowd.assertInOrder(member);
        spent += count;
        assert.ok(left() >= 0, "a token was doubled");
      };
      wants.set(crowd.add(limiter.acquire(count), { done }), count);
    };
    const settled = () => {
      const [first] = crowd.asleep.sort((a, b) => a.arrival - b.arrival);
      if (first !== undefined) assert.ok(wants.get(first)! > left(), "a token was lost");
      assert.equal(crowd.timers.size, first === undefined ? 0 : 1);
    };
    return {
      moves: [acquire, acquire, (n) => crowd.advance(n % 8)],
      settled,
      end() {
        while (crowd.members.length > 0) {
          crowd.advance(1);
          crowd.settle();
          settled();
        }
      },
    };
  });
});

/** The times at which one task gets each of `counts`, after `idleMs` without a request. */
function times(limiter: RateLimiter, counts: number[], idleMs = 0): number[] {
  const { executor, clock } = manual({ autoAdvance: true });
  executor.blockOn(limiter.acquire(idleMs > 0 ? limiter.burst : 0));
  clock.advance(idleMs);
  return counts.map((count) => executor.blockOn(limiter.acquire(count).map(() => Math.round(clock.now() - idleMs))));
}

test("the bucket starts full, then gives tokens evenly, and saves up no more than its burst", () => {
  assert.deepEqual(times(new RateLimiter({ rate: 2 }), [1, 1, 1, 2]), [0, 0, 500, 1500]);
  assert.deepEqual(times(new RateLimiter({ rate: 0.5 }), [1, 1]), [0, 2000]);
  assert.deepEqual(times(new RateLimiter({ rate: 1, perMs: 10, burst: 2 }), [1, 1, 1], 60_000), [0, 0, 10]);
});

test("a rate in bytes does not drift", () => {
  const limiter = new RateLimiter({ rate: 3_000_000, burst: 3000 });
  assert.equal(times(limiter, Array(10_002).fill(1500), 2 ** 32).at(-1), 5000);
});

test("a late tick serves together all the waiters that it has tokens for", () => {
  const { executor, clock } = manual();
  const limiter = new RateLimiter({ rate: 1000, burst: 100 });
  executor.spawn(limiter.acquire(100));
  for (let i = 0; i < 50; i++) executor.spawn(limiter.acquire());
  executor.tick();
  clock.advance(40);
  executor.tick();
  executor.tick();
  assert.deepEqual([executor.size, executor.nextDeadline], [10, 41]);
});

test("tryAcquire reads the task's clock, and does not jump the queue", () => {
  const { executor, pass } = manual();
  const limiter = new RateLimiter({ rate: 2 });
  const attempt = (count: number) => executor.blockOn(pollFn(() => limiter.tryAcquire(count)));
  assert.deepEqual([attempt(2), attempt(1)], [true, false]);
  const large = executor.spawn(limiter.acquire(2));
  pass(500);
  assert.ok(!attempt(1));
  large.abort();
  pass(0);
  assert.deepEqual([attempt(1), attempt(1), executor.nextDeadline], [true, false, undefined]);
  refuses(() => limiter.tryAcquire(), Error, /no task is running/);
});

test("a rate limiter refuses options and counts that make no sense", () => {
  // @ts-expect-error It takes options.
  refuses(() => new RateLimiter(10), TypeError, /as in new RateLimiter\(\{ rate: 10 \}\)/);
  // @ts-expect-error The rate has no default.
  refuses(() => new RateLimiter({}), TypeError, /rate must be a number/);
  for (const bad of [0, -1, Infinity, Number.NaN]) {
    refuses(() => new RateLimiter({ rate: bad }), RangeError, /rate (must|is NaN)/);
    refuses(() => new RateLimiter({ rate: 1, perMs: bad }), RangeError, /perMs (must|is NaN)/);
    refuses(() => new RateLimiter({ rate: 1, burst: bad }), RangeError, /burst (must|is NaN)/);
  }
  const limiter = new RateLimiter({ rate: 5 });
  for (const method of ["acquire", "tryAcquire"] as const) {
    for (const count of [-1, 0.5]) refuses(() => limiter[method](count), RangeError, /count must be a whole/);
    refuses(() => limiter[method](6), RangeError, /holds only 5. Ask in parts/);
  }
});

test("the first waiter says how long it has left", () => {
  const limiter = new RateLimiter({ rate: 4 });
  assert.equal(
    waitingOn(limiter.acquire(4).andThen(() => limiter.acquire(2))),
    "2 tokens of a RateLimiter, 500 ms left",
  );
});

test.run();
