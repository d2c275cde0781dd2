import assert from "node:assert/strict";
import fc from "fast-check";
import { ChannelClosedError, Done, Empty, Executor, LaggedError, run } from "rouse";
import { Pool } from "rouse/pool";
import { SharedBroadcast, SharedChannel } from "rouse/shared";
import { checkFuture } from "rouse/testing";
import { rejection, test, thrown } from "../../../runtime/testing/tests/harness.fixture.js";
import * as jobs from "./broadcast.fixture.js";
import { atEveryStop } from "./pause.fixture.js";

const startPool = (workers: number) =>
  Pool.start({ module: new URL("./broadcast.fixture.js", import.meta.url), workers });

test("it behaves as one log with a place for each subscriber, also where its positions wrap", () => {
  const step = fc.tuple(fc.constantFrom("try", "force", "force", "recv", "recv", "join", "leave"), fc.nat(3));
  const property = fc.property(fc.integer({ min: 1, max: 5 }), fc.array(step, { size: "large" }), (capacity, steps) => {
    const broadcast = new SharedBroadcast<string>(capacity);
    (broadcast as any).ring.initialize(2 ** 31 - 7);
    const log: string[] = [];
    const subscribers = [{ real: broadcast.subscribe(), at: 0 }];
    for (const [action, index] of steps) {
      const message = `${log.length}`.repeat(index * 40 + 1);
      const one = subscribers[index];
      if (action === "join") subscribers.push({ real: broadcast.subscribe(), at: log.length });
      else if (action === "leave") subscribers.splice(index, 1)[0]?.real.close();
      else if (action === "force") {
        broadcast.forceSend(message);
        log.push(message);
      } else if (action === "try") {
        const hasRoom = subscribers.every(({ at }) => log.length - at < capacity);
        assert.equal(broadcast.trySend(message), hasRoom);
        if (hasRoom) log.push(message);
      } else if (one && log.length - one.at > capacity) {
        assert.equal(thrown(() => one.real.tryRecv()).missed, log.length - capacity - one.at);
        one.at = log.length - capacity;
      } else if (one) assert.equal(one.real.tryRecv(), one.at < log.length ? log[one.at++] : Empty);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test("subscribers on three threads get all that two threads send, in one order", async () => {
  await using pool = await startPool(2);
  const broadcast = new SharedBroadcast<[number, number]>(8);
  const readers = [0, 1].map((worker) => pool.spawnWith({ worker }, jobs.gather, broadcast, broadcast.subscribe().id));
  const here = run(broadcast.subscribe().toArray());
  await Promise.all([0, 1].map((worker) => pool.spawnWith({ worker }, jobs.count, broadcast, worker, 2000)));
  broadcast.close();
  const [first, ...others] = await Promise.all([here, ...readers]);
  assert.deepEqual(others, [first, first]);
  for (const sender of [0, 1]) {
    assert.deepEqual(
      first.flatMap(([from, n]) => (from === sender ? n : [])),
      [...Array(2000).keys()],
    );
  }
});

test("a subscriber whose thread has died holds up send, until any thread closes it", async () => {
  await using pool = await startPool(1);
  const broadcast = new SharedBroadcast<number>(1);
  const subscription = broadcast.subscribe();
  broadcast.forceSend(1);
  assert.equal(
    (await rejection(pool.spawn(jobs.readOneAndDie, broadcast, subscription.id))).name,
    "WorkerCrashedError",
  );
  assert.deepEqual([broadcast.trySend(2), broadcast.trySend(3)], [true, false]);
  const sent = run(broadcast.send(3));
  subscription.close();
  await sent;
  assert.equal(subscription.tryRecv(), Done);
});

test("a subscription closes when it is left, disposed, cancelled, or ended by falling behind", async () => {
  const broadcast = new SharedBroadcast<number>(1);
  const hasNoSubscriber = () => assert.ok(broadcast.trySend(0) && broadcast.trySend(0));
  const left = broadcast.subscribe();
  broadcast.forceSend(1);
  for await (const _ of left) break;
  hasNoSubscriber();
  {
    using _ = broadcast.subscribe();
  }
  hasNoSubscriber();
  const executor = new Executor();
  executor.spawn(broadcast.subscribe().forEach(() => {}));
  executor.tick();
  executor.shutdown();
  hasNoSubscriber();
  const slow = broadcast.subscribe();
  for (const n of [1, 2]) broadcast.forceSend(n);
  assert.ok((await rejection(run(slow.toArray()))) instanceof LaggedError);
  hasNoSubscriber();
});

test("closing an old subscription again does not end the one that came after it", () => {
  const broadcast = new SharedBroadcast<number>(1);
  const old = broadcast.subscribe();
  old.close();
  const next = broadcast.subscribe();
  old.close();
  broadcast.forceSend(1);
  assert.deepEqual([old.tryRecv(), next.tryRecv()], [Done, 1]);
});

test("after a close, sends fail and subscribers get the rest", () => {
  const broadcast = new SharedBroadcast<undefined>(2);
  const subscription = broadcast.subscribe();
  broadcast.sendSync(undefined);
  broadcast.close();
  for (const send of ["trySend", "forceSend", "sendSync"] as const)
    assert.ok(thrown(() => broadcast[send](undefined)) instanceof ChannelClosedError);
  assert.deepEqual(
    [subscription.recvSync(), subscription.recvSync(), broadcast.subscribe().tryRecv()],
    [undefined, Done, Done],
  );
});

test("its mistakes are named", () => {
  const broadcast = new SharedBroadcast<unknown>(1, { messageBytes: 8 });
  assert.throws(() => broadcast.forceSend("too long for it"), /new SharedBroadcast\(capacity, \{ messageBytes/);
  assert.throws(() => broadcast.subscription(3), /3 is not the id of a subscription/);
  assert.throws(() => SharedBroadcast.from(new SharedChannel(1).buffer), /Use SharedChannel.from/);
  assert.throws(() => new SharedBroadcast(2 ** 22), /2 GiB or more/);
  for (let i = 0; i < 64; i++) broadcast.subscribe();
  assert.throws(() => broadcast.subscribe(), /64 subscriptions already/);
});

test("its waits keep the contract, and a drop loses and sends nothing", async () => {
  await checkFuture((trial) => {
    const broadcast = new SharedBroadcast<number>(1);
    const subscription = broadcast.subscribe();
    trial.event(() => broadcast.forceSend(1));
    trial.afterDrop(() => assert.equal(subscription.tryRecv(), 1));
    return subscription.recv();
  });
  await checkFuture((trial) => {
    const broadcast = new SharedBroadcast<number>(1);
    const subscription = broadcast.subscribe();
    broadcast.forceSend(1);
    trial.event(() => subscription.tryRecv());
    trial.afterDrop(() => assert.equal(subscription.tryRecv(), Empty));
    trial.afterFinish(() => assert.equal(subscription.tryRecv(), 2));
    return broadcast.send(2);
  });
  await checkFuture((trial) => {
    const broadcast = new SharedBroadcast(1);
    trial.event(() => broadcast.close());
    return broadcast.whenClosed();
  });
});

test("a send that comes while 64 others are under way goes through once they have ended", () => {
  atEveryStop((stop) => {
    const broadcast = new SharedBroadcast<number>(128, { messageBytes: 8 });
    const executor = new Executor();
    const last = executor.spawn(broadcast.send(2));
    stop.pauseMany(
      64,
      () => broadcast.trySend(1),
      () => executor.tick(),
    );
    executor.tick();
    assert.equal(last.state, "completed");
  });
});

test.run();
