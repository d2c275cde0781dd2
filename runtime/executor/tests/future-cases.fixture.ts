import assert from "node:assert/strict";
import {
  all,
  channel,
  Done,
  interval,
  never,
  pollFn,
  race,
  ready,
  scope,
  select,
  sleep,
  sleepUntil,
  spawn,
  TimeoutError,
  timeout,
} from "rouse";
import { boom, type Cases, cancel, now, turns } from "./cases.fixture.js";
import { failure, Probe } from "./probe.fixture.js";

/** Time, combinators, scopes and channels. */
export const futureCases: Cases = {
  *"sleeps end in the order of their deadlines, and none early"() {
    const log: number[] = [];
    const start = yield* now();
    // One poll sets all three, against one reading of the clock, so each waits for its timer even if the thread stalls.
    yield* pollFn((ctx) => {
      for (const ms of [6, 2, 4]) {
        const wake = () => log.push(ctx.now() >= start + ms - 0.001 ? ms : -ms);
        const branch = ctx.withWaker({ wake });
        const stopped = {
          waker: branch.waker,
          now: () => start,
          wakeAt: branch.wakeAt.bind(branch),
          withWaker: () => ctx,
        };
        sleepUntil(start + ms).poll(stopped);
      }
    });
    while (log.length < 3) yield* sleep(2);
    assert.deepEqual(log, [2, 4, 6]);
  },

  *"a sleep counts from its first poll"() {
    const made = sleep(4);
    yield* sleep(5);
    const start = yield* now();
    yield* made;
    assert.ok((yield* now()) >= start + 4 - 0.001);
  },

  *"a timeout drops its future and throws, unless the result is there"() {
    const probe = new Probe();
    assert.ok((yield* failure(timeout(2, probe))) instanceof TimeoutError);
    assert.equal(probe.drops, 1);
    assert.equal(yield* timeout(0, ready("there")), "there");
    assert.equal(
      yield* timeout(
        60_000,
        sleep(1).map(() => "in time"),
      ),
      "in time",
    );
  },

  *"an interval ticks once a period, and never early"() {
    const ticks = interval(2, { missed: "burst" });
    const first = (yield* ticks.next()) as number;
    for (const offset of [2, 4]) {
      const due = (yield* ticks.next()) as number;
      assert.equal(Math.round(due - first), offset);
      assert.ok((yield* now()) >= due - 0.001);
    }
  },

  *"all gives results in the order of its futures, and polls only those that woke"() {
    const probes = [new Probe(), new Probe(), new Probe()];
    const handle = spawn(all(probes));
    for (const index of [2, 0, 1]) {
      yield* turns();
      probes[index].resolve(`result ${index}`);
    }
    assert.deepEqual(yield* handle, ["result 0", "result 1", "result 2"]);
    for (const probe of probes) assert.deepEqual([probe.polls, probe.drops], [2, 0]);
  },

  *"all drops the unfinished futures at the first failure"() {
    const probes = [new Probe().resolve("done"), new Probe(), new Probe().reject(boom), new Probe()];
    assert.equal(yield* failure(all(probes)), boom);
    assert.deepEqual(
      probes.map(({ drops }) => drops),
      [0, 1, 0, 1],
    );
    assert.equal(probes[3].polls, 0);
  },

  *"race prefers the earlier of two ready futures, and drops the losers"() {
    const probes = [new Probe(), new Probe(), new Probe()];
    const handle = spawn(race(probes));
    yield* turns();
    probes[2].resolve("later");
    probes[1].resolve("earlier");
    assert.equal(yield* handle, "earlier");
    assert.deepEqual(
      probes.map(({ drops }) => drops),
      [1, 0, 1],
    );
  },

  *"a scope ends after its children and then its cleanups, last first"() {
    const log: string[] = [];
    const later = (text: string) => () => sleep(1).map(() => log.push(text));
    const result = yield* scope(function* (s) {
      s.defer(later("last"));
      s.defer(later("cleanup"));
      s.spawn(later("child"));
      return "result";
    });
    assert.deepEqual([result, log], ["result", ["child", "cleanup", "last"]]);
  },

  *"a scope fails with a child's failure, unless its body is waiting for that child"() {
    const sibling = new Probe();
    const failing = scope(function* (s) {
      s.spawn(sibling);
      assert.equal(yield* failure(s.spawn(new Probe().reject("caught"))), "caught");
      s.spawn(new Probe().reject(boom));
      yield* never();
    });
    assert.deepEqual([yield* failure(failing), sibling.drops], [boom, 1]);
  },

  *"an aborted task unwinds its scope from the inside out, and settles after the cleanups"() {
    const log: string[] = [];
    const inside = scope((s) => {
      s.defer(() => sleep(1).map(() => log.push("cleanup")));
      s.spawn(new Probe(() => log.push("child")));
      return new Probe(() => log.push("body"));
    });
    yield* cancel(spawn(inside.ensure(() => log.push("around"))));
    assert.deepEqual(log, ["child", "body", "around", "cleanup"]);
  },

  *"a channel delivers in order, and then says Done"() {
    const [tx, rx] = channel<number>(1);
    spawn(function* () {
      for (const message of [1, 2, 3]) yield* tx.send(message);
      tx.close();
    });
    for (const expected of [1, 2, 3, Done]) assert.equal(yield* rx.recv(), expected);
  },

  *"a message granted to an aborted receiver passes to the next, and a dropped send sends nothing"() {
    const [tx, rx] = channel<string>(1);
    const [first, second] = [spawn(rx.recv()), spawn(rx.recv())];
    yield* turns();
    tx.trySend("granted");
    first.abort();
    assert.equal((yield* select({ sent: tx.send("dropped"), gaveUp: ready() })).key, "gaveUp");
    assert.deepEqual([yield* second, rx.size], ["granted", 0]);
  },
};
