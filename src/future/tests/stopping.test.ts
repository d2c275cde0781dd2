// What a task does and says once it has been aborted.

import assert from "node:assert/strict";
import {
  type Context,
  channel,
  Executor,
  Future,
  future,
  interval,
  ManualClock,
  mustStop,
  never,
  Pending,
  type Pollable,
  race,
  timeout,
  yieldNow,
} from "rouse";
import { rejection, test } from "../../../runtime/testing/tests/harness.fixture.js";

class First extends Future<unknown> {
  constructor(
    private readonly children: Pollable<unknown>[],
    private readonly asks: boolean,
  ) {
    super();
  }

  poll(ctx: Context) {
    for (const child of this.children) {
      if (this.asks && mustStop(ctx)) break;
      const result = child.poll(ctx);
      if (result === Pending) continue;
      for (const other of this.children) if (other !== child) other.drop?.();
      return result;
    }
    return Pending;
  }

  override drop() {
    for (const child of this.children) child.drop?.();
  }
}

const races: Record<string, (children: Pollable<unknown>[]) => Future<unknown>> = {
  "the built-in race": race,
  "a race that takes its children with future()": (children) => new First(children.map(future), false),
  "a race that asks mustStop": (children) => new First(children, true),
};

for (const [kind, first] of Object.entries(races)) {
  test(`when a branch aborts its own task, ${kind} leaves a sibling's message in the channel`, () => {
    const executor = new Executor();
    const [sender, receiver] = channel<string>(1);
    sender.trySend("kept");
    let ranOn = false;
    const aborts = {
      poll() {
        task.abort();
        return Pending;
      },
    };
    const task = executor.spawn(function* () {
      yield* first([aborts, receiver.recv()]);
      ranOn = true;
    });
    executor.runUntilStalled();
    assert.deepEqual([task.state, ranOn, receiver.tryRecv()], ["cancelled", false, "kept"]);
  });
}

test("an abort describes the wait only for a task that somebody joins", async () => {
  const executor = new Executor({ debug: false });
  let described = 0;
  const talkative = () => ({
    poll: () => Pending,
    [Symbol.for("rouse.waitsOn")]: () => `wait ${++described}`,
  });
  const [alone, joined] = [executor.spawn(talkative()), executor.spawn(talkative())];
  const error = rejection(joined.then());
  executor.runUntilStalled();
  alone.abort();
  joined.abort();
  executor.runUntilStalled();
  assert.match((await error).message, /waited on wait 1\b/);
  assert.equal(described, 1);
});

const wide = () =>
  interval(999)
    .merge(...Array.from({ length: 2000 }, (_, i) => interval(1000 + i)))
    .toArray();
const deep = (depth = 300): Future<unknown> => (depth === 0 ? never() : race([deep(depth - 1), never()]));

for (const [shape, make] of Object.entries({ wide, deep })) {
  test(`the message about a very ${shape} wait is short`, async () => {
    const clock = new ManualClock({ autoAdvance: true });
    const executor = new Executor({ clock });
    const error = rejection(executor.spawn(timeout(10, make())).then());
    await executor.run();
    const { message } = await error;
    assert.match(message, /waited on/);
    assert.ok(message.length < 600, `${message.length} characters`);
  });
}
test("a task's count of polls goes on past any limit, and it keeps its id when its place has gone to another", () => {
  const executor = new Executor();
  const first = executor.spawn(never());
  first.abort();
  executor.tick();
  executor.spawn(function* () {
    for (;;) yield* yieldNow();
  });
  for (let polls = 1; polls <= 1500; polls++) {
    executor.tick();
    assert.equal(executor.dump()[0].polls, polls);
  }
  assert.equal(executor.dump()[0].id, 2);
  assert.throws(() => first.result(), /task 1\b/);
});

test.run();
