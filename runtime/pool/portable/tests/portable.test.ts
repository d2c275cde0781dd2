import assert from "node:assert/strict";
import { blockOn, CancelledError, Executor, type Future, type JoinHandle, ManualClock, Pending } from "rouse";
import { type Pool, portable, type StateOf } from "rouse/pool";
import { SharedChannel, SharedMutex } from "rouse/shared";
import { checkFuture } from "rouse/testing";
import { assertRefused } from "../../../executor/tests/probe.fixture.js";
import { rejection, sameType, script, test } from "../../../testing/tests/harness.fixture.js";
import { assertIncludes } from "../../../testing/tests/includes.fixture.js";
import { arrivals, newGate, open, until } from "../../tests/gate.fixture.js";
import { start, total } from "../../tests/pools.fixture.js";
import * as jobs from "./portable-jobs.fixture.js";

const errors: unknown[] = [];
const module = new URL("./portable-jobs.fixture.js", import.meta.url);
const options = { module, onError: (error: unknown) => errors.push(error) };
const [one, three] = await Promise.all([start(1, options), start(3, options)]);

const cells = (length: number): Int32Array => new Int32Array(new SharedArrayBuffer(length * 4));

async function assertNothingLeft(pool: Pool): Promise<void> {
  for (const worker of pool.stats().workers.keys()) {
    assert.deepEqual(await pool.spawnWith({ worker }, jobs.leftBehind), [0, 0, 0]);
  }
}

test("a task that has started is polled on several threads, and never on two at once", async () => {
  const [steals, started] = [total(three, "steals"), total(three, "jobs")];
  const words = Array.from({ length: 5 }, () => cells(3));
  const polls = await Promise.all(words.map((own) => three.spawn(jobs.roam, { polls: 0, moves: 50, last: -1 }, own)));
  words.forEach((own, i) => {
    assert.deepEqual([own[jobs.OVERLAPS], own[jobs.POLLS]], [0, polls[i]]);
  });
  assert.deepEqual([total(three, "jobs") - started, total(three, "steals") - steals], [5, 5 * 49]);
});

test("long-lived tasks that all began on one worker spread over all", async () => {
  const gate = newGate();
  const seen = Array.from({ length: 6 }, () => cells(1));
  const handles = seen.map((own) => three.spawnWith({ worker: 0 }, jobs.settle, { first: -1 }, gate, own));
  await until(() => seen.every((own) => Atomics.load(own, 0) === 0b111));
  open(gate);
  assert.deepEqual(await Promise.all(handles), [0, 0, 0, 0, 0, 0]);
});

test("a woken task goes on while the worker on which it began is blocked", async () => {
  const [gate, blocked] = [newGate(), newGate()];
  const task = three.spawnWith({ worker: 0 }, jobs.endless, { ready: true }, gate);
  await until(() => arrivals(gate) > 0);
  const blocker = three.spawnWith({ worker: 0 }, jobs.block, blocked);
  await until(() => arrivals(blocked) === 1);
  const before = arrivals(gate);
  await until(() => arrivals(gate) > before + 100);
  task.abort();
  open(blocked);
  await blocker;
});

test("every type of field keeps its value, beside further arguments of any size", async () => {
  const numbers = { a: -128, b: 255, c: -32768, d: 65535, e: -(2 ** 31), f: 2 ** 32 - 1, i: 0.5, j: 0.1 };
  const state = { again: false, ...numbers, g: -(2n ** 63n), h: 2n ** 64n - 1n };
  const texts = Array.from({ length: 250 }, (_, length) => "x".repeat(length));
  assert.deepEqual(
    await Promise.all(texts.map((text) => three.spawn(jobs.carry, state, text))),
    texts.map((text) => ({ state: { ...state, again: true }, rest: [text] })),
  );
  const rounded = (await one.spawn(jobs.carry, { ...state, b: 257, e: 1.9, i: 0.1 })).state;
  assert.deepEqual([rounded.b, rounded.e, rounded.i], [1, 1, Math.fround(0.1)]);
});

test("all threads share the time base of the one that started the pool", async () => {
  for (const worker of [0, 1, 2]) {
    const at = performance.now() + 5;
    const ended = await three.spawnWith({ worker }, jobs.alarm, { at, set: false, early: 0 });
    assert.ok(ended >= at - 0.001 && ended <= performance.now() + 0.01, `it ended at ${ended}, for ${at}`);
  }
});

test("an alarm follows its task from thread to thread", async () => {
  const at = performance.now() + 200;
  const handles = Array.from({ length: 20 }, () => three.spawn(jobs.alarm, { at, set: false, early: 20 }));
  for (const ended of await Promise.all(handles)) assert.ok(ended >= at - 0.001);
  await assertNothingLeft(three);
});

test("a waiting task is polled once for each wake, and not for an alarm that it cancelled", async () => {
  assert.equal(await three.spawn(jobs.beat, { next: 0, beats: 5, polls: 0 }, 4), 6);
  assert.equal(await three.spawn(jobs.callback, { left: 5 }), "called");
});

test("on a plain executor it is a future that keeps the contract", async () => {
  await checkFuture(() => jobs.sum({ left: 4, total: 0 }), { result: (value) => assert.equal(value, 10) });
  await checkFuture(() => jobs.alarm({ at: 50, set: false, early: 0 }), { result: (at) => assert.equal(at, 50) });
  await checkFuture(() => jobs.endless({ ready: true }, newGate()), { endless: true });
  await checkFuture(() => jobs.misbehave({ polls: 0 }, "boom"), { error: (e) => assert.ok(e instanceof RangeError) });
  await checkFuture(
    (trial) => {
      const channel = new SharedChannel<number>(1);
      for (const message of [1, 2]) trial.event(() => channel.trySend(message));
      trial.event(() => channel.close());
      return jobs.consume({ total: 0 }, channel, newGate());
    },
    { result: (value) => assert.equal(value, 3) },
  );
});

test("on a plain executor it follows that executor's clock, and leaves the state that it was given alone", () => {
  const [clock, state] = [new ManualClock({ autoAdvance: true }), { next: 0, beats: 3, polls: 0 }];
  assert.equal(new Executor({ clock }).blockOn(jobs.beat(state, 1000)), 4);
  assert.deepEqual([clock.now(), state], [3000, { next: 0, beats: 3, polls: 0 }]);
});

test("as a fork it moves too, and more forks than there are slots all finish", async () => {
  const words = cells(3);
  assert.equal(await three.spawn(jobs.forkRoam, words), words[jobs.POLLS]);
  for (const pool of [one, three]) assert.equal(await pool.spawn(jobs.forkSums, 10_000), 60_000);
});

test("an abort ends it, queued, running or waiting, as a job or as a fork", async () => {
  for (let round = 0; round < 40; round++) {
    const [gate, blocked, ready] = [newGate(), newGate(), round % 2 === 0];
    const handle =
      round % 4 < 2 ? three.spawn(jobs.endless, { ready }, gate) : three.spawn(jobs.forkEndless, ready, gate, blocked);
    await until(() => arrivals(gate) > 0);
    open(blocked);
    handle.abort();
    assert.ok((await rejection(handle)) instanceof CancelledError);
    const polls = arrivals(gate);
    await assertNothingLeft(three);
    assert.equal(arrivals(gate), polls);
  }
});

test("portable tasks pass messages through a shared channel, and none is lost", async () => {
  for (const pool of [one, three]) {
    const [channel, gate] = [new SharedChannel<number>(2), newGate()];
    const consumers = [1, 2, 3].map(() => pool.spawn(jobs.consume, { total: 0 }, channel, gate));
    await Promise.all([1, 2, 3].map(() => pool.spawn(jobs.produce, { next: 500 }, channel)));
    channel.close();
    const [a, b, c] = await Promise.all(consumers);
    assert.equal(a + b + c, 3 * 125_250);
    await assertNothingLeft(pool);
  }
});

test("portable tasks exclude each other with a shared mutex", async () => {
  const [mutex, cell] = [new SharedMutex(), cells(1)];
  await Promise.all(Array.from({ length: 6 }, () => three.spawn(jobs.increment, { left: 200 }, mutex, cell)));
  assert.equal(cell[0], 1200);
  await assertNothingLeft(three);
});

test("no wait on a shared object outlasts a task that times out, ends, fails or is aborted", async () => {
  const [channel, gate] = [new SharedChannel<number>(1), newGate()];
  assert.equal(await three.spawn(jobs.receiveBy, { at: performance.now() + 5 }, channel), undefined);
  await three.spawn(jobs.walkAway, { fails: false }, channel);
  await rejection(three.spawn(jobs.walkAway, { fails: true }, channel));
  const waiting = three.spawn(jobs.consume, { total: 0 }, channel, gate);
  await until(() => arrivals(gate) === 1);
  waiting.abort();
  await rejection(waiting);
  const patient = three.spawn(jobs.receiveBy, { at: performance.now() + 3_600_000 }, channel);
  channel.trySend(7);
  assert.equal(await patient, 7);
  await assertNothingLeft(three);
});

test("on a plain executor such a wait keeps the process alive while it lasts, and no longer", async () => {
  const { code, stdout } = await script(`
    import { run, timeout } from "rouse";
    import { SharedChannel } from "rouse/shared";
    import { consume, receiveBy, walkAway } from "${module}";
    const [channel, gate] = [new SharedChannel(1), new Int32Array(new SharedArrayBuffer(8))];
    setTimeout(() => channel.trySend(7), 20).unref();
    console.log(await run(receiveBy({ at: Infinity }, channel)));
    await run(walkAway({ fails: false }, channel));
    await run(timeout(1, consume({ total: 0 }, channel, gate))).catch((error) => console.log(error.name));`);
  assert.deepEqual([code, stdout], [0, "7\nTimeoutError\n"]);
});

test("portable names what is wrong with a schema or a poll function", () => {
  const fields = (count: number) => Object.fromEntries(Array.from({ length: count }, (_, i) => [i, "f64" as const]));
  const poll = () => 1;
  assertRefused([
    [() => portable(poll as never, poll), "takes the state's fields first"],
    [() => portable(["i32"] as never, poll), "takes the state's fields first"],
    [() => portable({ name: "string" } as never, poll), 'the field "name" has the type "string". Use one of bool, i8'],
    [() => portable(fields(28), poll), "take 224 bytes, and 216 is the most"],
    [() => portable({}, undefined as never), "poll must be a function"],
    [() => portable({}, async () => 1), "poll must be a plain function"],
    [() => portable({}, function* () {}), "poll must be a plain function"],
    [() => one.spawn(portable({}, poll), {}), "this function is not an export"],
  ]);
  assert.equal(
    blockOn(portable(fields(27), poll)(Object.fromEntries(Object.keys(fields(27)).map((key) => [key, 0])))),
    1,
  );
});

test("a bad state fails that job alone, and names the field", async () => {
  const firstStates: [unknown, string][] = [
    [undefined, "takes its first state"],
    [{ left: 1 }, '"total" of a portable future must be a number, not undefined'],
    [{ left: 1n, total: 0 }, '"left" of a portable future must be a number'],
    [{ left: 1, total: 0, extra: 0 }, 'has no field "extra"'],
  ];
  for (const [state, text] of firstStates) {
    assertRefused([[() => jobs.sum(state as never), text]]);
    assertIncludes((await rejection(one.spawn(jobs.sum, state as never))).message, text);
  }
  const mistakes = { field: 'no field "extra"', type: "must be a number", time: "NaN", fork: "Use a generator job" };
  for (const [how, text] of Object.entries({ ...mistakes, boom: "boom" })) {
    assertIncludes((await rejection(one.spawn(jobs.misbehave, { polls: 0 }, how))).message, text);
  }
  assertIncludes((await rejection(one.spawn(jobs.carry, {} as never, new Blob([])))).message, "be a Blob or the like");
  await assertNothingLeft(one);
});

test("the state, further arguments and result are typed", async () => {
  sameType<StateOf<{ a: "u8"; b: "i64"; c: "bool" }>, { a: number; b: bigint; c: boolean }>(true);
  const handle = one.spawn(jobs.sum, { left: 1000, total: 0 });
  sameType<typeof handle, JoinHandle<number>>(true);
  assert.equal(await handle, 500_500);
  const flag = portable({ on: "bool" }, (state, _, text: string) => (state.on ? text : Pending));
  sameType<typeof flag, (state: { on: boolean }, text: string) => Future<string>>(true);
  // @ts-expect-error: a field is missing.
  await rejection(one.spawn(jobs.sum, { left: 1 }));
  // @ts-expect-error: the schema has no such field.
  portable({ left: "i32" }, (state) => state.right);
});

test("none of this is reported as well", () => assert.deepEqual(errors, []));

test.run();
