import assert from "node:assert/strict";
import { inspect } from "node:util";
import fc from "fast-check";
import { blockOn, ChannelClosedError, Done, Empty, Executor, type Future, Pending, Stream } from "rouse";
import { SharedChannel, SharedMutex } from "rouse/shared";
import { checkFuture } from "rouse/testing";
import { rejection, sameType, test, thrown } from "../../../runtime/testing/tests/harness.fixture.js";
import { refuses } from "../../sync/tests/crowd.fixture.js";
import { range, SEEDED } from "./model.fixture.js";
import { atEveryStop, Stop, withoutWaiting } from "./pause.fixture.js";

function drain<T>(channel: SharedChannel<T>): T[] {
  const messages: T[] = [];
  for (let next = channel.tryRecv(); next !== Empty && next !== Done; next = channel.tryRecv())
    messages.push(next as T);
  return messages;
}

/** Whether the channel took `value`, which it has room for. */
function accepts<T>(channel: SharedChannel<T>, value: T): boolean {
  try {
    assert.ok(channel.trySend(value));
    return true;
  } catch (error) {
    if (error instanceof ChannelClosedError) return false;
    throw error;
  }
}

test("a channel holds exactly its capacity, in order, and hands that out after a close", () => {
  // With 64, the cells number a power of two.
  for (const capacity of [1, 3, 63, 64]) {
    const channel = SharedChannel.from<number>(new SharedChannel(capacity, { messageBytes: 8 }).buffer);
    for (let n = 0; n < 600; n++) assert.deepEqual([channel.trySend(n), channel.tryRecv()], [true, n]);
    assert.equal(channel.tryRecv(), Empty);
    for (const n of range(capacity)) assert.ok(channel.trySend(n));
    assert.deepEqual([channel.trySend(0), channel.size, channel.closed], [false, capacity, false]);
    channel.close();
    channel.close();
    assert.deepEqual(
      [channel.closed, channel.size, channel.capacity, channel.messageBytes],
      [true, capacity, capacity, 8],
    );
    for (const send of [() => channel.trySend(0), () => channel.sendSync(0), () => blockOn(channel.send(0))]) {
      assert.ok(thrown(send) instanceof ChannelClosedError);
    }
    assert.deepEqual(drain(channel), range(capacity));
    assert.deepEqual([channel.tryRecv(), channel.recvSync(), blockOn(channel.recv())], [Done, Done, Done]);
  }
});

test("a message arrives as structuredClone would give it", () => {
  const channel = new SharedChannel(1, { messageBytes: 50_000 });
  const values = fc.anything({ withBigInt: true, withDate: true, withMap: true, withSet: true, withTypedArray: true });
  const property = fc.property(values, (value) => {
    channel.sendSync(value);
    assert.equal(inspect(channel.recvSync(), { depth: null }), inspect(structuredClone(value), { depth: null }));
  });
  fc.assert(property, SEEDED);
});

test("a message is copied at the call, and an error keeps its class", () => {
  const channel = new SharedChannel<unknown[]>(1);
  const message: unknown[] = [new ChannelClosedError("meant")];
  const sending = channel.send(message);
  message.push("later");
  blockOn(sending);
  const [error, ...rest] = channel.recvSync() as unknown[];
  assert.ok(error instanceof ChannelClosedError);
  assert.deepEqual(rest, []);
});

test("a message that cannot be written to a cell is refused at the call, and nothing is sent", () => {
  const channel = new SharedChannel(1);
  for (const method of ["send", "trySend", "sendSync"] as const) {
    const refusesToSend = (value: unknown, kind: new () => Error, message: RegExp) =>
      refuses(() => channel[method](value), kind, message);
    refusesToSend(
      "x".repeat(1022),
      RangeError,
      new RegExp(`${method}: this message takes 1025 bytes.* 1024.*raise it`),
    );
    refusesToSend(new Uint8Array(2000).subarray(0, 1), RangeError, /the whole of its buffer/);
    for (const shared of [channel.buffer, new Int32Array(channel.buffer), new SharedMutex(), channel]) {
      refusesToSend({ shared }, TypeError, /cannot hold a SharedArrayBuffer.*job's argument/);
    }
    refusesToSend([new Blob([])], TypeError, /cannot hold an instance of Blob.*plain data/);
    refusesToSend({ act() {} }, DOMException, /the function act could not be cloned/);
    for (const sentinel of [Done, Empty, Pending]) refusesToSend(sentinel, TypeError, /cannot be/);
  }
  assert.equal(channel.size, 0);
  channel.sendSync("x".repeat(1021));
  assert.equal(channel.recvSync(), "x".repeat(1021));
});

test("a size that makes no sense is refused", () => {
  refuses(() => new SharedChannel(Infinity), RangeError, /^SharedChannel: capacity must be a whole number/);
  for (const messageBytes of [0, 1.5, Infinity]) {
    refuses(() => new SharedChannel(1, { messageBytes }), RangeError, /messageBytes must be a whole number/);
  }
  for (const bad of [64, null, [64]] as any[]) {
    refuses(() => new SharedChannel(1, bad), TypeError, /^SharedChannel takes options, as in/);
  }
  refuses(() => new SharedChannel(2 ** 22), RangeError, /Lower the capacity or messageBytes/);
});

test("a send that races with a close is received if it was accepted, and never after Done", () => {
  atEveryStop((stop) => {
    const channel = new SharedChannel<string>(2);
    let received: string[] = [];
    const closeAndDrain = () => {
      channel.close();
      received = drain(channel);
      assert.equal(channel.tryRecv(), Done);
    };
    const accepted = stop.pause(() => accepts(channel, "racer"), closeAndDrain);
    assert.deepEqual(
      [received, channel.tryRecv(), channel.closed, channel.size],
      [accepted ? ["racer"] : [], Done, true, 0],
    );
  });
  atEveryStop((stop) => {
    const channel = new SharedChannel<string>(2);
    let accepted = false;
    stop.pause(
      () => channel.close(),
      () => {
        accepted = accepts(channel, "racer");
      },
    );
    assert.deepEqual(
      [accepts(channel, "late"), drain(channel), channel.tryRecv()],
      [false, accepted ? ["racer"] : [], Done],
    );
  });
});

test("a receive that races with the last send and the close does not give Done too early", () => {
  atEveryStop((stop) => {
    const channel = new SharedChannel<string>(1);
    const first = stop.pause(
      () => channel.tryRecv(),
      () => {
        channel.trySend("last");
        channel.close();
      },
    );
    assert.deepEqual([first, channel.tryRecv()], first === Empty ? [Empty, "last"] : ["last", Done]);
  });
});

test("a sender that dies anywhere keeps nobody from sending, closing or reaching Done", () => {
  atEveryStop((stop) => {
    const channel = new SharedChannel<string>(2);
    stop.kill(() => channel.trySend("dying"));
    withoutWaiting(() => {
      assert.ok(channel.trySend("alive"));
      channel.close();
      assert.match(drain(channel).join(), /^(dying,)?alive$/);
      assert.equal(channel.tryRecv(), Done);
    });
  });
});

test("recv keeps the contract, and a drop loses no message", () =>
  checkFuture(
    (trial) => {
      const channel = new SharedChannel<string>(1);
      trial.event(() => channel.trySend("hello"));
      trial.afterDrop(() => assert.deepEqual(drain(channel), ["hello"]));
      return channel.recv();
    },
    { result: (message) => assert.equal(message, "hello") },
  ));

test("send keeps the contract, and a drop sends nothing", () =>
  checkFuture((trial) => {
    const channel = new SharedChannel<string>(1);
    channel.trySend("first");
    trial.event(() => channel.tryRecv());
    trial.afterDrop(() => assert.deepEqual(drain(channel), []));
    trial.afterFinish(() => assert.deepEqual(drain(channel), ["second"]));
    return channel.send("second");
  }));

test("a close wakes those who wait on either side", async () => {
  const [empty, full] = [new SharedChannel(1), new SharedChannel(1)];
  full.trySend(1);
  const executor = new Executor({ onError() {} });
  const [receiving, sending] = [executor.spawn(empty.recv()), executor.spawn(full.send(2))];
  executor.tick();
  assert.deepEqual(
    executor.dump().map((task) => task.waitingOn),
    ["a message on a SharedChannel", "room in a SharedChannel"],
  );
  empty.close();
  full.close();
  executor.tick();
  assert.equal(await receiving, Done);
  assert.ok((await rejection(sending)) instanceof ChannelClosedError);
});

test("a channel is a stream for any number of readers, and leaving it closes nothing", async () => {
  const channel = new SharedChannel<number>(8);
  sameType<ReturnType<typeof channel.recv>, Future<number | typeof Done>>(true);
  assert.ok(channel instanceof Stream);
  const executor = new Executor();
  const readers = range(2).map(() => executor.spawn(channel.take(2).toArray()));
  executor.tick();
  for (const n of range(6)) channel.trySend(n);
  executor.tick();
  assert.deepEqual((await Promise.all(readers)).flat(), range(4));
  for await (const n of channel) if (n === 4) break;
  assert.deepEqual([channel.closed, drain(channel)], [false, [5]]);
});

test("a small Buffer fits a message", () => {
  const channel = new SharedChannel<Uint8Array>(2);
  channel.trySend(Buffer.from("hi"));
  assert.deepEqual(channel.tryRecv(), Uint8Array.of(104, 105));
});

test("a send that comes while 64 others are being refused goes through once there is room", () => {
  atEveryStop((stop) => {
    const channel = new SharedChannel<number>(1, { messageBytes: 8 });
    const executor = new Executor();
    const last = executor.spawn(channel.send(4));
    channel.trySend(1);
    stop.pauseMany(
      64,
      () => channel.trySend(2),
      () => {
        channel.tryRecv();
        // This sender dies with the cell that has just become free.
        new Stop(5).kill(() => channel.trySend(3));
        executor.tick();
      },
    );
    if (last.state === "running") channel.tryRecv();
    executor.tick();
    assert.equal(last.state, "completed");
  });
});

test("a message may hold an object that has a Symbol.toStringTag", () => {
  const channel = new SharedChannel<object>(1);
  channel.trySend({ [Symbol.toStringTag]: "Point", x: 1 });
  assert.deepEqual(channel.tryRecv(), { x: 1 });
});

test.run();
