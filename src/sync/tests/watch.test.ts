import assert from "node:assert/strict";
import { all, blockOn, ChannelClosedError, Done, pollFn, Stream, watch } from "rouse";
import { manual } from "../../../runtime/executor/tests/probe.fixture.js";
import { sameType, test } from "../../../runtime/testing/tests/harness.fixture.js";
import { type Member, play, refuses, waitingOn } from "./crowd.fixture.js";

test("under random cancellation a receiver misses no change, and sees none again", () => {
  play((crowd) => {
    const [tx, rx] = watch(0);
    const subscriptions = [{ rx, seen: 0 }];
    const after = new Map<Member, number>();
    const changed = (n: number) => {
      const own = subscriptions[n % subscriptions.length];
      const { seen } = own;
      const member = crowd.add(own.rx.changed(), {
        done(value) {
          assert.ok(value > seen && value === tx.value && value === own.rx.value);
          own.seen = value;
        },
        failed: (error) => assert.ok(error instanceof ChannelClosedError && tx.closed && seen === tx.value),
      });
      after.set(member, seen);
    };
    const subscribe = () => subscriptions.length < 3 && subscriptions.push({ rx: tx.subscribe(), seen: tx.value });
    return {
      moves: [changed, changed, () => tx.send(tx.value + 1), subscribe],
      settled: () => assert.ok(crowd.members.every((member) => after.get(member) === tx.value)),
      end() {
        tx.close();
        for (const n of subscriptions.keys()) changed(n);
        crowd.settle();
        assert.ok(subscriptions.every(({ seen }) => seen === tx.value));
      },
    };
  });
});

test("a change wakes the waiters in order, also those that share a receiver, and also if the value is equal", () => {
  const { executor, pass } = manual();
  const [tx, rx] = watch<string | undefined>(undefined);
  const log: number[] = [];
  executor.spawn(all([rx, tx.subscribe(), rx].map((each, i) => each.changed().map(() => log.push(i)))));
  pass(0);
  assert.deepEqual(log, []);
  tx.send(undefined);
  pass(0);
  assert.deepEqual(log, [0, 1, 2]);
});

test("a receiver gets only the latest value, even after the close, and then changed() fails", () => {
  const [tx, rx] = watch("a");
  tx.send("b");
  tx.send("c");
  tx.close();
  assert.equal(rx.value, "c");
  const value = blockOn(rx.changed());
  sameType<typeof value, string>(true);
  assert.equal(value, "c");
  refuses(() => blockOn(rx.changed()), ChannelClosedError, /will not change again/);
  assert.equal(blockOn(rx.next()), Done);
});

test("a receiver is a stream of changes, and dropping it only gives up its wait", () => {
  const { executor, pass } = manual();
  const [tx, rx] = watch(0);
  assert.ok(rx instanceof Stream);
  const next = () => pollFn((ctx) => rx.pollNext(ctx));
  executor.spawn(next());
  pass(0);
  rx.drop();
  tx.send(1);
  assert.equal(pass(0), 0);
  assert.equal(executor.blockOn(next()), 1);
  assert.equal(waitingOn(rx.changed()), "a change of a watch");
});

test("a watch refuses a sentinel, and a send after its close", () => {
  refuses(() => watch(Done), TypeError, /cannot be sent/);
  const [tx, rx] = watch(1);
  // @ts-expect-error It holds a number.
  refuses(() => tx.send(Done), TypeError, /cannot be sent/);
  assert.throws(() => {
    // @ts-expect-error Only the sender changes it.
    rx.value = 2;
  });
  tx.close();
  refuses(() => tx.send(2), ChannelClosedError, /closed/);
  assert.equal(rx.value, 1);
});

test.run();
