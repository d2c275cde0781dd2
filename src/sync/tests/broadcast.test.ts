import assert from "node:assert/strict";
import {
  type BroadcastReceiver,
  blockOn,
  broadcast,
  ChannelClosedError,
  Done,
  Empty,
  LaggedError,
  pollFn,
  Stream,
} from "rouse";
import { manual } from "../../../runtime/executor/tests/probe.fixture.js";
import { isCollected, sameType, test, thrown } from "../../../runtime/testing/tests/harness.fixture.js";
import { type Member, play, refuses, waitingOn } from "./crowd.fixture.js";

test("under random cancellation each receiver gets or is told of every message once, and in order", () => {
  play((crowd, capacity) => {
    const [tx, first] = broadcast<number>(capacity);
    let sent = 0;
    const subscription = (rx: BroadcastReceiver<number>) => ({ rx, next: sent, waits: new Set<Member>() });
    const subscriptions = [subscription(first)];
    const recv = (n: number) => {
      const own = subscriptions[n % subscriptions.length];
      const leave = (member: Member) => {
        own.waits.delete(member);
        assert.ok(![...own.waits].some(({ arrival }) => arrival < member.arrival), "served out of order");
      };
      const member = crowd.add(own.rx.recv(), {
        done(value, member) {
          leave(member);
          assert.equal(value, tx.closed && own.next === sent ? Done : own.next++);
        },
        failed(error, member) {
          leave(member);
          assert.ok(error instanceof LaggedError && error.missed > 0);
          own.next += error.missed;
          assert.equal(own.next, sent - capacity);
        },
        dropped: (member) => own.waits.delete(member),
      });
      own.waits.add(member);
    };
    const subscribe = () => subscriptions.length < 3 && subscriptions.push(subscription(tx.subscribe()));
    return {
      moves: [recv, recv, () => tx.send(sent++), subscribe],
      settled: () => assert.ok(subscriptions.every(({ next, waits }) => waits.size === 0 || next === sent)),
      end() {
        tx.close();
        for (let n = 0; n < (capacity + 2) * subscriptions.length; n++) recv(n);
        crowd.settle();
        assert.ok(subscriptions.every(({ next }) => next === sent));
      },
    };
  });
});

test("a receiver that lags is told how much it missed, and goes on with what a closed channel holds", () => {
  const [tx, rx] = broadcast<number | null | undefined>(2);
  for (const value of [1, 2, 3, null, undefined]) tx.send(value);
  const late = tx.subscribe();
  assert.equal(late.tryRecv(), Empty);
  tx.close();
  const error = thrown(() => blockOn(rx.recv()));
  assert.ok(error instanceof LaggedError);
  assert.equal(error.missed, 3);
  assert.deepEqual([rx.tryRecv(), blockOn(rx.recv()), rx.tryRecv(), late.tryRecv()], [null, undefined, Done, Done]);
});

test("tasks that share a receiver take turns, and tryRecv does not get ahead of them", () => {
  const { executor, pass } = manual();
  const [tx, rx] = broadcast<number>(4);
  const log: string[] = [];
  for (const name of "ab") {
    executor.spawn(function* () {
      for (let n = yield* rx.recv(); n !== Done; n = yield* rx.recv()) log.push(`${name}${n}`);
    });
  }
  for (const n of [1, 2, 3, 4]) {
    pass(0);
    tx.send(n);
    assert.equal(rx.tryRecv(), Empty);
  }
  tx.close();
  pass(0);
  assert.deepEqual([log.join(), executor.size], ["a1,b2,a3,b4", 0]);
});

test("a receiver is a stream that survives a lag, and dropping it only gives up its wait", () => {
  const { executor, pass } = manual();
  const [tx, rx] = broadcast<string>(1);
  assert.ok(rx instanceof Stream);
  const next = () => pollFn((ctx) => rx.pollNext(ctx));
  const waiting = executor.spawn(next());
  pass(0);
  tx.send("missed");
  tx.send("kept");
  assert.ok(thrown(() => executor.blockOn(waiting)) instanceof LaggedError);
  assert.equal(executor.blockOn(next()), "kept");
  executor.spawn(next());
  pass(0);
  rx.drop();
  tx.send("later");
  const item = executor.blockOn(rx.next());
  sameType<typeof item, string | typeof Done>(true);
  assert.equal(item, "later");
});

test("stream operators on one receiver each have their own wait, and one that ends leaves the rest", () => {
  const { executor, pass } = manual();
  const [tx, rx] = broadcast<number>(4);
  const [first, rest] = [rx.take(1), rx].map((items) => executor.spawn(items.toArray()));
  pass(0);
  for (const n of [1, 2, 3]) tx.send(n);
  tx.close();
  assert.deepEqual([executor.blockOn(first), executor.blockOn(rest)], [[1], [2, 3]]);
});

test("the channel keeps neither an overwritten message nor a receiver that has stopped waiting", async () => {
  const [tx] = broadcast<object>(1);
  const refs = (() => {
    const message = {};
    tx.send(message);
    const rx = tx.subscribe();
    assert.equal(waitingOn(rx.recv()), "a message on a broadcast");
    return [new WeakRef(message), new WeakRef(rx)];
  })();
  assert.ok(await isCollected(refs[1]));
  tx.send({});
  assert.ok(await isCollected(refs[0]));
});

test("a broadcast refuses a capacity that makes no sense, a sentinel, and a send after its close", () => {
  for (const capacity of [0, -1, 1.5, Infinity])
    refuses(() => broadcast(capacity), RangeError, /capacity must be a whole/);
  const [tx] = broadcast<number>(1);
  // @ts-expect-error It carries numbers.
  refuses(() => tx.send(Empty), TypeError, /cannot be sent/);
  tx.close();
  refuses(() => tx.send(1), ChannelClosedError, /closed/);
});

test.run();
