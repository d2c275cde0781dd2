import { deepStrictEqual } from "node:assert";
import { type Coroutine, type JoinHandle, TimeoutError } from "rouse";
import type { Cloned, JobResult } from "rouse/pool";
import { MpmcQueue } from "rouse/shared";
import * as assert from "uvu/assert";
import { rejection, sameType, test } from "../testing/harness.fixture.js";
import * as jobs from "./jobs.fixture.js";
import { occupy, start, stolen, unstolen } from "./pools.fixture.js";

const [one, two] = await Promise.all([start(1), start(2)]);

type Route = (name: jobs.Forkable, ...args: unknown[]) => PromiseLike<any>;
const routes: Record<string, Route> = {
  "a spawned job": (name, ...args) => two.spawn(jobs.forkable[name] as (...args: unknown[]) => unknown, ...args),
  "a stolen fork": (name, ...args) => stolen(two, name, ...args),
  "a fork that stays": (name, ...args) => unstolen(one, name, ...args),
};

const small: unknown[] = [
  ...[undefined, null, true, false, 0, -0, -1, 2 ** 32, 0.1, NaN, -Infinity, -(2n ** 80n), "", "é😀\ud800"],
  ...[[], [1, [2]], Object.assign(new Array(3), { 1: "hole", named: 1 }), { a: { b: undefined } }, Object.create(null)],
  ...[new Date(5), /a/giu, Object(1), Object("a"), Object(1n), new Map([[[1], [2]]]), new Set([1, {}])],
  ...[new ArrayBuffer(3), new Float64Array([1, 2, 3]).subarray(1), new DataView(new ArrayBuffer(4), 1, 2)],
  ...[new jobs.Point(1), JSON.parse('{"__proto__":{"a":1}}'), { [Symbol("skipped")]: 1 }],
];
const large: unknown[] = [
  "\ufeffé😀".repeat(100_000),
  `${"a".repeat(1000)}\udc00`,
  Uint8Array.from({ length: 600_000 }, (_, i) => i),
  Array.from({ length: 5000 }, (_, id) => ({ id, name: `row ${id}` })),
];

for (const [who, route] of Object.entries(routes)) {
  test(`${who} gets and gives what structuredClone gives, small or large`, async () => {
    for (const value of [...small, ...large]) deepStrictEqual(await route("echo", value), structuredClone(value));
  });

  test(`${who} keeps cycles and repeated references`, async () => {
    const buffer = new ArrayBuffer(8);
    const value = { self: new Set<unknown>(), views: [new Uint8Array(buffer), new Int32Array(buffer, 4)] };
    value.self.add(value);
    const copy = await route("echo", value);
    assert.ok(copy.self.has(copy));
    assert.is(copy.views[0].buffer, copy.views[1].buffer);
  });

  test(`${who} carries the platform's own classes`, async () => {
    const copy = await route("echo", { blob: new Blob(["text"]) });
    assert.is(await copy.blob.text(), "text");
  });

  test(`${who} shares buffers, views on them and queues`, async () => {
    const [memory, buffer, queue] = [new SharedArrayBuffer(16), new SharedArrayBuffer(1), new MpmcQueue(2)];
    const view = await route("scribble", new Int32Array(memory, 4, 2), { buffer }, queue);
    view[1] = 6;
    assert.equal([...new Int32Array(memory), ...new Uint8Array(buffer), queue.pop()], [0, 7, 6, 0, 8, 9]);
  });

  test(`the error of ${who} keeps its name, message, stack, cause, fields and built-in class`, async () => {
    const error = await rejection(route("raiseDetailed"));
    assert.instance(error, RangeError);
    assert.is(error.message, "too much");
    assert.match(error.stack, /at .*raiseDetailed/);
    assert.ok(error.cause instanceof TypeError && error.cause.message === "the cause");
    deepStrictEqual({ ...error }, { name: "QuotaError", limit: { bytes: 10n } });
    const inner = [new SyntaxError("a"), new DOMException("b", "AbortError"), new TimeoutError("c")];
    const { errors } = await rejection(route("raise", new AggregateError(inner)));
    const summary = ({ constructor: kind, name, message }: Error): unknown[] => [kind, name, message];
    deepStrictEqual(errors.map(summary), inner.map(summary));
    assert.is(await rejection(route("raise", undefined)), undefined);
  });

  test(`${who} fails clearly if what it returns or throws cannot be copied`, async () => {
    const error = await rejection(route("makeClosure"));
    assert.is(error.name, "DataCloneError");
    assert.match(error.message, /^The result of makeClosure cannot be copied.*function call/);
    assert.match((await rejection(route("raiseClosure"))).message, /^What raiseClosure threw cannot be copied/);
  });
}

test("arguments that cannot be copied fail that job alone", async () => {
  for (const value of [() => {}, Symbol("a"), { deep: [new WeakMap()] }, Promise.resolve()]) {
    const [bad, good] = [two.spawn(jobs.echo, value), two.spawn(jobs.echo, { fine: true })];
    const error = await rejection(bad);
    assert.is(error.name, "DataCloneError");
    assert.match(error.message, /^The arguments of echo cannot be copied/);
    assert.equal(await good, { fine: true });
  }
});

test("values of every size around a slot's arrive whole, and leave their neighbours whole", async () => {
  const texts = Array.from({ length: 400 }, (_, length) => "abcdefg".repeat(60).slice(0, length));
  assert.equal(await Promise.all(texts.map((text) => two.spawn(jobs.echo, text))), texts);
});

test("many large arguments in flight do not overwrite each other", async () => {
  for (let round = 0; round < 3; round++) {
    const blocks = Array.from({ length: 100 }, (_, i) => new Uint8Array(1000 * i).fill(i + round));
    deepStrictEqual(await Promise.all(blocks.map((block) => two.spawn(jobs.echo, block))), blocks);
  }
});

test("a value may be nested a thousand levels deep", async () => {
  let list: unknown = null;
  for (let i = 0; i < 1000; i++) list = { next: list };
  let length = 0;
  for (let node: any = await two.spawn(jobs.echo, list); node !== null; node = node.next) length++;
  assert.is(length, 1000);
});

test("arguments are copied during spawn", async () => {
  const release = await occupy(one);
  const [list, bytes] = [[1], new Uint8Array(1000)];
  const handles = [one.spawn(jobs.echoAll, list, list), one.spawn(jobs.echoAll, bytes)];
  list.push(2);
  bytes.fill(1);
  await release();
  const [lists, blocks] = await Promise.all(handles);
  assert.equal([lists, blocks], [[[1], [1]], [new Uint8Array(1000)]]);
  assert.is(lists[0], lists[1]);
});

test("a fork that stays on its worker still gets a copy, made during fork, and gives one", async () => {
  assert.equal(await one.spawn(jobs.forkAndChange), { parent: [1, 3], child: [1, 2], sameResult: false });
});

test("transfer moves a buffer there and back", async () => {
  const bytes = new Uint8Array([1, 2, 3]);
  const handle = one.spawnWith({ transfer: [bytes.buffer] }, jobs.moveBack, bytes);
  assert.is(bytes.length, 0);
  assert.equal([...(await handle)], [1, 2, 3]);
  assert.is(await one.spawn(jobs.lengthOfMoved), 0);
});

test("arguments and results are typed from the function, without methods", async () => {
  const sum = one.spawn(jobs.add, 1, 2);
  sameType<typeof sum, JoinHandle<number>>(true);
  sameType<JobResult<Coroutine<string>>, string>(true);
  sameType<JobResult<Promise<Date[]>>, Date[]>(true);
  sameType<JobResult<ReturnType<typeof jobs.countdown>>, string>(true);
  sameType<Cloned<MpmcQueue>, MpmcQueue>(true);
  sameType<Cloned<{ buffer: SharedArrayBuffer; grow(): void }>, { buffer: SharedArrayBuffer }>(true);
  const { point, points, bytes } = await one.spawn(jobs.instances);
  sameType<typeof point, { x: number }>(true);
  sameType<typeof points, Map<number, { x: number }>>(true);
  sameType<typeof bytes, Uint8Array<ArrayBuffer>>(true);
  assert.not(Buffer.isBuffer(bytes));
  // @ts-expect-error: the job needs a method, which its copy lacks.
  assert.instance(await rejection(one.spawn(jobs.doublePoint, new jobs.Point(1))), TypeError);
  // @ts-expect-error: a string is no number.
  await one.spawn(jobs.add, 1, "2");
});

test.run();
