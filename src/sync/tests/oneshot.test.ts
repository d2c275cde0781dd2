import assert from "node:assert/strict";
import { blockOn, borrow, ChannelClosedError, Done, Empty, oneshot, race, ready, TimeoutError, timeout } from "rouse";
import { failure, manual } from "../../../runtime/executor/tests/probe.fixture.js";
import { sameType, test } from "../../../runtime/testing/tests/harness.fixture.js";
import { play, refuses, waitingOn } from "./crowd.fixture.js";

test("under random cancellation a oneshot's value is received exactly once, and every other wait fails", () => {
  play((crowd) => {
    const [tx, rx] = oneshot<number>();
    const sent: number[] = [];
    const received: number[] = [];
    const recv = () =>
      crowd.add(rx.recv(), {
        done(value, member) {
          crowd.assertInOrder(member);
          received.push(value);
        },
        failed(error) {
          assert.ok(error instanceof ChannelClosedError && tx.closed);
          assert.deepEqual(received, sent);
        },
      });
    const send = (n: number) => {
      if (tx.closed) return;
      sent.push(n);
      tx.send(n);
    };
    return {
      moves: [recv, recv, (n) => (n % 4 === 0 ? send(n) : n % 11 === 0 && tx.close())],
      settled: () => assert.ok(!tx.closed || crowd.members.length === 0),
      end() {
        send(0);
        recv();
        crowd.settle();
        assert.deepEqual(received, sent);
      },
    };
  });
});

test("the receiver is a future, which can be awaited again after it timed out or was lent", () => {
  const { executor, pass } = manual();
  const [tx, rx] = oneshot<string>();
  const handle = executor.spawn(function* () {
    assert.ok((yield* failure(timeout(10, rx))) instanceof TimeoutError);
    assert.equal(yield* race([borrow(rx), ready("not yet")]), "not yet");
    const value = yield* rx;
    sameType<typeof value, string>(true);
    return value;
  });
  pass(0);
  pass(10);
  tx.send("reply");
  assert.equal(executor.blockOn(handle), "reply");
});

test("a hand-written future can poll the receiver itself", () => {
  const { executor, pass } = manual();
  const [tx, rx] = oneshot<null>();
  const handle = executor.spawn({ poll: (ctx) => rx.poll(ctx), drop: () => rx.drop() });
  pass(0);
  tx.send(null);
  assert.equal(executor.blockOn(handle), null);
});

test("undefined is a value, and outlasts a close", () => {
  const [tx, rx] = oneshot();
  assert.equal(rx.tryRecv(), Empty);
  tx.send();
  rx.close();
  assert.equal(rx.tryRecv(), undefined);
  refuses(() => rx.tryRecv(), ChannelClosedError, /received already/);
});

test("a oneshot refuses a second value, a sentinel, and any use after it was closed empty", () => {
  const [tx] = oneshot<number>();
  // @ts-expect-error It carries a number.
  refuses(() => tx.send(Done), TypeError, /cannot be sent/);
  tx.send(1);
  refuses(() => tx.send(2), ChannelClosedError, /only one value/);
  for (const end of [0, 1]) {
    const ends = oneshot<number>();
    ends[end].close();
    assert.ok(ends[0].closed && ends[1].closed);
    refuses(() => ends[0].send(1), ChannelClosedError, /closed/);
    refuses(() => blockOn(ends[1]), ChannelClosedError, /closed without a value/);
  }
});

test("a oneshot says what it waits on", () => {
  const [, rx] = oneshot();
  assert.deepEqual([rx, rx.recv(), borrow(rx)].map(waitingOn), Array(3).fill("the value of a oneshot"));
});

test.run();
