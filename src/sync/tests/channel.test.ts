import assert from "node:assert/strict";
import {
  all,
  blockOn,
  ChannelClosedError,
  channel,
  Done,
  Empty,
  type Future,
  Pending,
  type SendPermit,
  TimeoutError,
  timeout,
} from "rouse";
import { assertRefused, failure, manual } from "../../../runtime/executor/tests/probe.fixture.js";
import { isCollected, sameType, test, thrown } from "../../../runtime/testing/tests/harness.fixture.js";
import { assertIncludes } from "../../../runtime/testing/tests/includes.fixture.js";

/** A channel, and a way to start waits on it that write down how they end. */
function open<T>(capacity: number) {
  const { executor, pass, clock } = manual();
  const [tx, rx] = channel<T>(capacity);
  const log: unknown[] = [];
  const start = (name: string, wait: Future<unknown>) => {
    const handle = executor.spawn(function* () {
      try {
        log.push([name, yield* wait]);
      } catch (error) {
        log.push([name, (error as Error).name]);
      }
    });
    pass(0);
    return handle;
  };
  return { tx, rx, log, start, executor, clock, settle: () => pass(0) };
}

test("messages arrive in order, and undefined and null are messages like any other", () => {
  const [tx, rx] = channel<unknown>(1);
  const messages = [undefined, null, 0, "", false, Symbol.iterator];
  function* produce() {
    for (const message of messages) yield* tx.send(message);
    tx.close();
  }
  assert.deepEqual(blockOn(all([rx.toArray(), produce]))[0], messages);
});

test("a channel holds as many messages as its capacity, which may be Infinity", () => {
  const [tx, rx] = channel<number>(2);
  assert.deepEqual([rx.tryRecv(), tx.trySend(1), tx.trySend(2), tx.trySend(3), rx.size], [Empty, true, true, false, 2]);
  assert.deepEqual([rx.tryRecv(), tx.trySend(4), rx.tryRecv(), rx.tryRecv(), rx.tryRecv()], [1, true, 2, 4, Empty]);
  const [endless] = channel<number>(Infinity);
  for (let i = 0; i < 100_000; i++) assert.ok(endless.trySend(i));
});

test("a send or a receive that is never polled does nothing", () => {
  const [tx, rx] = channel<number>(2);
  tx.trySend(1);
  void [tx.send(2), tx.reserve(), rx.recv(), rx.recvMany(5)];
  assert.deepEqual([rx.size, tx.trySend(3), rx.tryRecv(), rx.tryRecv()], [1, true, 1, 3]);
});

test("receivers are served first come, first served, and tryRecv does not overtake them", () => {
  const { tx, rx, log, start, settle } = open<number>(5);
  for (const name of "abc") start(name, rx.recv());
  tx.trySend(1);
  tx.trySend(2);
  assert.equal(rx.tryRecv(), Empty);
  settle();
  assert.deepEqual(log, [
    ["a", 1],
    ["b", 2],
  ]);
});

test("senders are served first come, first served, and trySend does not overtake them", () => {
  const { tx, rx, start, settle } = open<string>(1);
  tx.trySend("first");
  start("a", tx.send("a"));
  start(
    "b",
    tx.reserve().map((permit) => permit.send("b")),
  );
  start("c", tx.send("c"));
  for (const expected of ["first", "a", "b"]) {
    assert.deepEqual([rx.tryRecv(), tx.trySend("newcomer")], [expected, false]);
    settle();
  }
  assert.equal(rx.tryRecv(), "c");
});

test("a message granted to a dropped receiver passes to the next, or stays in the channel", () => {
  const { tx, rx, log, start, settle } = open<number>(1);
  const [a, , c] = [start("a", rx.recvMany(3)), start("b", rx.recv()), start("c", rx.recv())];
  for (const [message, quitter] of [a, c].entries()) {
    tx.trySend(message);
    quitter.abort();
    settle();
  }
  assert.deepEqual([log, rx.tryRecv()], [[["b", 0]], 1]);
});

test("a dropped send sends nothing, and the room it was granted passes to the next", () => {
  const { tx, rx, start, settle } = open<string>(1);
  tx.trySend("first");
  const dropped = [start("a", tx.send("a")), start("b", tx.reserve()), start("c", tx.send("c"))];
  start("d", tx.send("d"));
  rx.tryRecv();
  for (const handle of dropped) handle.abort();
  settle();
  assert.deepEqual([rx.tryRecv(), rx.tryRecv(), tx.trySend("e")], ["d", Empty, true]);
});

test("a permit holds room until it is used or released, and a second release gives nothing more", () => {
  const [tx, rx] = channel<number>(1);
  const released = blockOn(tx.reserve());
  assert.ok(!tx.trySend(0));
  released.release();
  released.release();
  {
    using _unused = blockOn(tx.reserve());
    assert.ok(!tx.trySend(0));
  }
  {
    using used = blockOn(tx.reserve());
    used.send(1);
    assertIncludes(thrown(() => used.send(2)).message, "reserve() for each message");
  }
  assert.deepEqual([tx.trySend(0), rx.tryRecv(), rx.tryRecv()], [false, 1, Empty]);
});

test("recvMany waits for one message, takes what is there up to its limit, and leaves others their share", () => {
  const { tx, rx, log, start, settle } = open<number>(10);
  start("a", rx.recvMany(Infinity));
  start("b", rx.recv());
  for (const message of [1, 2, 3]) tx.trySend(message);
  settle();
  for (const message of [4, 5, 6]) tx.trySend(message);
  tx.close();
  for (const name of "cde") start(name, rx.recvMany(2));
  assert.deepEqual(log, [
    ["a", [1, 2]],
    ["b", 3],
    ["c", [4, 5]],
    ["d", [6]],
    ["e", Done],
  ]);
});

for (const end of ["tx", "rx"] as const) {
  test(`${end}.close() fails every send, and the channel still hands out what it holds`, () => {
    const tools = open<number>(2);
    const { tx, rx, log, start, settle } = tools;
    tx.trySend(1);
    const permit = blockOn(tx.reserve());
    start("a", tx.send(2));
    start("b", tx.reserve());
    assert.deepEqual([tx.closed, rx.closed], [false, false]);
    tools[end].close();
    tools[end].close();
    settle();
    start("c", tx.send(3));
    assert.deepEqual(
      log,
      [..."abc"].map((name) => [name, "ChannelClosedError"]),
    );
    for (const send of [() => tx.trySend(4), () => permit.send(5)])
      assert.ok(thrown(send) instanceof ChannelClosedError);
    assert.deepEqual(
      [tx.closed, rx.closed, rx.tryRecv(), rx.tryRecv(), blockOn(rx.recv())],
      [true, true, 1, Done, Done],
    );
  });
}

test("a receiver is told Done only once no message can come back from a dropped one", () => {
  const { tx, rx, log, start, settle } = open<number>(1);
  const [a] = [..."abc"].map((name) => start(name, rx.recv()));
  tx.trySend(1);
  tx.close();
  assert.equal(rx.tryRecv(), Empty);
  a.abort();
  settle();
  assert.deepEqual(log, [
    ["b", 1],
    ["c", Done],
  ]);
});

test("consumers of one receiver share its messages, and one that leaves does not close it", () => {
  const { tx, rx, log, start, settle } = open<number>(5);
  start("a", rx.take(1).toArray());
  start("b", rx.map((n) => n * 10).toArray());
  for (const message of [1, 2, 3]) {
    tx.trySend(message);
    settle();
  }
  tx.close();
  settle();
  assert.deepEqual(log, [
    ["a", [1]],
    ["b", [20, 30]],
  ]);
});

test("a loop over a channel that is never empty starves nobody, and its timeout fires", async () => {
  const { tx, rx, executor, clock } = open<number>(1);
  function* spin() {
    for (;;) {
      yield* tx.send(1);
      yield* rx.recv();
    }
  }
  const handle = executor.spawn(failure(timeout(5, spin)));
  executor.tick();
  clock.advance(5);
  executor.tick();
  assert.ok((await handle) instanceof TimeoutError);
});

test("a channel lets go of received messages and of dropped waiters", async () => {
  const { tx, rx, start, settle } = open<object>(1);
  const refs = (() => {
    const message = {};
    const receiver = start("a", rx.recv());
    receiver.abort();
    settle();
    tx.trySend(message);
    const sender = start("b", tx.send({}));
    sender.abort();
    settle();
    rx.tryRecv();
    return [message, receiver, sender].map((each) => new WeakRef(each));
  })();
  for (const ref of refs) assert.ok(await isCollected(ref));
  assert.equal(rx.size, 0);
});

test("a dump says which side of a channel a task waits on", () => {
  const { tx, start, executor } = open<number>(1);
  tx.trySend(1);
  start("a", tx.send(2));
  start("b", channel(1)[1].recvMany(2));
  assert.deepEqual(
    executor.dump().map(({ waitingOn }) => waitingOn),
    ["room in a channel", "a message on a channel"],
  );
});

test("a channel's types follow its message type", () => {
  const [tx, rx] = channel<number>(2);
  blockOn(function* () {
    const permit = yield* tx.reserve();
    sameType<typeof permit, SendPermit<number>>(true);
    permit.send(1);
    yield* tx.send(2);
    const one = yield* rx.recv();
    const many = yield* rx.recvMany(2);
    const now = rx.tryRecv();
    sameType<typeof one, number | typeof Done>(true);
    sameType<typeof many, number[] | typeof Done>(true);
    sameType<typeof now, number | typeof Done | typeof Empty>(true);
    // @ts-expect-error
    tx.send("text");
    // @ts-expect-error
    assert.deepEqual([one + 1, many, now], [2, [2], Empty]);
  });
});

test("wrong counts and sentinels as messages are refused, and take no room", () => {
  const [tx, rx] = channel<unknown>(2);
  const permit = blockOn(tx.reserve());
  assertRefused([
    [() => channel(0), "capacity must be a whole number of at least 1, not 0"],
    [() => channel(-1), "not -1"],
    [() => channel(1.5), "not 1.5"],
    [() => channel(Number.NaN), "capacity is NaN"],
    // @ts-expect-error
    [() => channel(), "capacity must be a number"],
    [() => rx.recvMany(0), "limit must be a whole number of at least 1"],
    [() => tx.send(Done), "call close()"],
    [() => tx.trySend(Empty), "call close()"],
    [() => permit.send(Pending), "Pending cannot be a result"],
  ]);
  permit.send(1);
  assert.deepEqual([tx.trySend(2), rx.size], [true, 2]);
});

test.run();
