import { deepStrictEqual } from "node:assert";
import assert from "node:assert/strict";
import { BlockList, SocketAddress } from "node:net";
import { runInNewContext } from "node:vm";
import { blockOn, type Coroutine, type JoinHandle, LaggedError, retry, run, TimeoutError } from "rouse";
import { ActorStoppedError } from "rouse/flow";
import { type Cloned, type JobResult, transfer } from "rouse/pool";
import { MpmcQueue } from "rouse/shared";
import { rejection, sameType, test, thrown } from "../../../testing/tests/harness.fixture.js";
import { assertIncludes } from "../../../testing/tests/includes.fixture.js";
import * as jobs from "../../tests/jobs.fixture.js";
import { occupy, start, stolen, unstolen } from "../../tests/pools.fixture.js";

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

  test(`${who} gets a Buffer's own bytes, and nothing of the memory around it`, async () => {
    const small = Buffer.from("hi");
    const [copy, again, part] = await route("echo", [small, small, Buffer.alloc(1e5, "x").subarray(5, 8)]);
    assert.deepEqual([new Uint8Array(copy.buffer), part.buffer.byteLength], [Uint8Array.of(104, 105), 3]);
    assert.equal(again, copy);
  });

  test(`${who} gets Node's own objects, and the newer classes of error`, async () => {
    const list = new BlockList();
    list.addAddress("127.0.0.9");
    const [copy, address] = await route("echo", [list, new SocketAddress({ port: 7 })]);
    assert.deepEqual([copy.check("127.0.0.9"), address.port], [true, 7]);
    const { SuppressedError, QuotaExceededError } = globalThis as any;
    const errors = [
      [new WebAssembly.RuntimeError("trap")],
      SuppressedError && [new SuppressedError(new RangeError("a"), 2, "both"), "error", "suppressed"],
      QuotaExceededError && [new QuotaExceededError("full", { quota: 1, requested: 2 }), "quota", "requested", "code"],
    ];
    for (const [error, ...fields] of errors.filter(Boolean)) {
      const arrived = await route("echo", error);
      for (const field of ["constructor", "name", "message", ...fields]) deepStrictEqual(arrived[field], error[field]);
    }
  });

  test(`${who} keeps cycles and repeated references`, async () => {
    const buffer = new ArrayBuffer(8);
    const value = { self: new Set<unknown>(), views: [new Uint8Array(buffer), new Int32Array(buffer, 4)] };
    value.self.add(value);
    const copy = await route("echo", value);
    assert.ok(copy.self.has(copy));
    assert.equal(copy.views[0].buffer, copy.views[1].buffer);
  });

  test(`${who} carries the platform's own classes`, async () => {
    const copy = await route("echo", { blob: new Blob(["text"]) });
    assert.equal(await copy.blob.text(), "text");
  });

  test(`${who} shares buffers, views on them and queues`, async () => {
    const [memory, buffer, queue] = [new SharedArrayBuffer(16), new SharedArrayBuffer(1), new MpmcQueue(2)];
    const view = await route("scribble", new Int32Array(memory, 4, 2), { buffer }, queue);
    view[1] = 6;
    assert.deepEqual([...new Int32Array(memory), ...new Uint8Array(buffer), queue.pop()], [0, 7, 6, 0, 8, 9]);
  });

  test(`the error of ${who} keeps its name, message, stack, cause, fields and built-in class`, async () => {
    const error = await rejection(route("raiseDetailed"));
    assert.ok(error instanceof RangeError);
    assert.equal(error.message, "too much");
    assert.match(error.stack!, /at .*raiseDetailed/);
    assert.ok(error.cause instanceof TypeError && error.cause.message === "the cause");
    deepStrictEqual({ ...error }, { name: "QuotaError", limit: { bytes: 10n } });
    const inner = [
      new SyntaxError("a"),
      new DOMException("b", "AbortError"),
      new TimeoutError("c"),
      new LaggedError(1),
      new ActorStoppedError("d"),
    ];
    const { errors } = await rejection(route("raise", new AggregateError(inner)));
    const summary = ({ constructor: kind, name, message }: Error): unknown[] => [kind, name, message];
    deepStrictEqual(errors.map(summary), inner.map(summary));
    assert.equal(await rejection(route("raise", undefined)), undefined);
  });

  test(`${who} fails clearly if what it returns or throws cannot be copied`, async () => {
    const error = await rejection(route("makeClosure"));
    assert.equal(error.name, "DataCloneError");
    assert.match(error.message, /^The result of makeClosure cannot be copied.*function call/);
    assert.match((await rejection(route("raiseClosure"))).message, /^What raiseClosure threw cannot be copied/);
  });
}

test("arguments that cannot be copied fail that job alone", async () => {
  for (const value of [() => {}, Symbol("a"), { deep: [new WeakMap()] }, Promise.resolve()]) {
    const [bad, good] = [two.spawn(jobs.echo, value), two.spawn(jobs.echo, { fine: true })];
    const error = await rejection(bad);
    assert.equal(error.name, "DataCloneError");
    assert.match(error.message, /^The arguments of echo cannot be copied/);
    assert.deepEqual(await good, { fine: true });
  }
});

test("values of every size around a slot's arrive whole, and leave their neighbours whole", async () => {
  const texts = Array.from({ length: 400 }, (_, length) => "abcdefg".repeat(60).slice(0, length));
  assert.deepEqual(await Promise.all(texts.map((text) => two.spawn(jobs.echo, text))), texts);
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
  assert.equal(length, 1000);
});

test("arguments are copied during spawn", async () => {
  const release = await occupy(one);
  const [list, bytes] = [[1], new Uint8Array(1000)];
  const handles = [one.spawn(jobs.echoAll, list, list), one.spawn(jobs.echoAll, bytes)];
  list.push(2);
  bytes.fill(1);
  await release();
  const [lists, blocks] = await Promise.all(handles);
  assert.deepEqual([lists, blocks], [[[1], [1]], [new Uint8Array(1000)]]);
  assert.equal(lists[0], lists[1]);
});

test("a fork that stays on its worker still gets a copy, made during fork, and gives one", async () => {
  assert.deepEqual(await one.spawn(jobs.forkAndChange), { parent: [1, 3], child: [1, 2], sameResult: false });
});

test("transfer moves a buffer there and back", async () => {
  const bytes = new Uint8Array([1, 2, 3]);
  const handle = one.spawnWith({ transfer: [bytes.buffer] }, jobs.moveBack, bytes);
  assert.equal(bytes.length, 0);
  assert.deepEqual([...(await handle)], [1, 2, 3]);
  assert.equal(await one.spawn(jobs.lengthOfMoved), 0);
});

test("transfer moves a large buffer, its views and a port, whichever worker takes the job", async () => {
  const [bytes, { port1, port2 }] = [new Uint8Array(2 ** 24).fill(7, -1), new MessageChannel()];
  const sent = { bytes, tail: bytes.subarray(-2), port: port2 };
  const handle = two.spawnWith({ transfer: [bytes.buffer, port2] }, jobs.moveAllBack, sent);
  assert.equal(bytes.length, 0);
  const back = blockOn(handle);
  assert.deepEqual([back.bytes.length, [...back.tail]], [2 ** 24, [0, 7]]);
  assert.equal(back.tail.buffer, back.bytes.buffer);
  back.port.postMessage("through");
  assert.equal(
    await new Promise((resolve) => port1.addEventListener("message", (event) => resolve(event.data))),
    "through",
  );
  port1.close();
});

test("a fork moves its result, stolen or not", async () => {
  assert.deepEqual(await unstolen(one, "moveBack", new Uint8Array([1, 2])), new Uint8Array([1, 2]));
  assert.equal(await one.spawn(jobs.lengthOfMoved), 0);
  assert.deepEqual(await stolen(two, "moveBack", new Uint8Array([1, 2])), new Uint8Array([1, 2]));
  assert.equal(await two.spawnWith({ worker: 1 }, jobs.lengthOfMoved), 0);
});

test("what cannot be moved fails that job alone, and nothing is moved", async () => {
  const [bytes, gone] = [new Uint8Array(4), new ArrayBuffer(4)];
  structuredClone(gone, { transfer: [gone] });
  const mistakes: [object[], unknown][] = [
    [[bytes], bytes],
    [[bytes.buffer, new SharedArrayBuffer(1)], bytes],
    [[bytes.buffer], [bytes, Symbol()]],
    [[], gone],
  ];
  for (const [list, value] of mistakes) {
    assert.equal((await rejection(one.spawnWith({ transfer: list }, jobs.echo, value))).name, "DataCloneError");
    assert.equal(bytes.length, 4);
  }
  assertIncludes(thrown(() => transfer(bytes, bytes.buffer as never)).message, "transfer(bytes, [bytes.buffer])");
});

test("the large buffers of a result are copies, which keep their views and leave the job its own", async () => {
  const [bytes, view, slice] = (await one.spawn(jobs.keepAndChange)) as Uint8Array[];
  assert.equal(await one.spawn(jobs.lengthOfMoved), 100_000);
  assert.equal(view.buffer, bytes.buffer);
  assert.deepEqual([bytes, slice], [new Uint8Array(100_000).fill(1), new Uint8Array(99_990).fill(2)]);
  assert.equal(slice.buffer.byteLength, 99_990);
});

test("numbers on both sides of 32 bits arrive as they are, however many", async () => {
  for (const edge of [0, -0, 2 ** 31 - 1, 2 ** 31, -(2 ** 31), -(2 ** 31) - 1, 0.5, Number.NaN]) {
    assert.equal(await one.spawn(jobs.echo, edge), edge);
    for (const length of [0, 54, 55, 56]) {
      const values = [...Array(length).keys(), edge];
      assert.deepEqual(await one.spawn(jobs.echoAll, ...values), values);
    }
  }
});

test("a value of tens of megabytes goes there and back", async () => {
  const value = {
    bytes: new Uint8Array(2 ** 25).fill(1, -1),
    text: "é".repeat(2 ** 22),
    list: new Array(2e5).fill(0.5),
  };
  deepStrictEqual(await two.spawn(jobs.echo, value), value);
});

test("a getter that changes its array during the copy does not garble what follows", async () => {
  const changing = (): unknown[] => {
    const list: unknown[] = [0, 1];
    return [Object.defineProperty(list, 0, { enumerable: true, get: () => list.push("late") }), "after"];
  };
  deepStrictEqual(await one.spawn(jobs.echo, changing()), structuredClone(changing()));
});

test("an error may lead back to itself", async () => {
  const error = new Error("loop");
  error.cause = { error };
  const copy = await rejection(one.spawn(jobs.raise, error));
  assert.equal(copy.cause.error, copy);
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
  assert.ok(!Buffer.isBuffer(bytes));
  // @ts-expect-error: the job needs a method, which its copy lacks.
  assert.ok((await rejection(one.spawn(jobs.doublePoint, new jobs.Point(1)))) instanceof TypeError);
  // @ts-expect-error: a string is no number.
  await one.spawn(jobs.add, 1, "2");
});

test("to transfer a small Buffer sends its bytes, and leaves Node's slab here", async () => {
  const pool = await start(1);
  const small = Buffer.from("hi");
  const copy: any = await pool.spawnWith({ transfer: [small.buffer] }, jobs.forkable.echo, small as Uint8Array);
  assert.deepEqual([copy.buffer.byteLength, String(small)], [2, "hi"]);
  await pool.close();
});

/** Objects with a tag, made in each of the ways in which programs do that. */
function tagged(): Record<string, unknown>[] {
  class WithGetter {
    get [Symbol.toStringTag](): string {
      return "Map";
    }
  }
  class AsInWebIdl {}
  Object.defineProperty(AsInWebIdl.prototype, Symbol.toStringTag, { value: "Node", configurable: true });
  const literals = ["Mine", "Error", "Number", "ArrayBuffer"].map((tag) => ({ [Symbol.toStringTag]: tag }));
  return [new WithGetter(), new AsInWebIdl(), ...literals] as Record<string, unknown>[];
}

for (const [where, route] of Object.entries(routes)) {
  test(`a cycle through an object with a tag, or a map of another realm, is kept in ${where}`, async () => {
    for (const child of tagged()) {
      const copy = await route("echo", Object.assign(child, { parent: { child } }).parent);
      assert.equal(copy.child.parent, copy);
    }
    const parent = { map: runInNewContext("new Map()"), set: runInNewContext("new Set()") };
    parent.map.set(1, parent);
    parent.set.add(parent);
    const copy = await route("echo", parent);
    assert.ok(copy.map.get(1) === copy && copy.set.has(copy));
  });
}

test("an object of the platform is still copied or refused as such when it has a tag or fields of its own", async () => {
  const echo = routes["a spawned job"].bind(undefined, "echo");
  const own = { field: 1 };
  assert.equal(await (await echo(Object.assign(new Blob(["text"]), own))).text(), "text");
  assert.deepEqual(await echo(Object.assign(new Date(5), { [Symbol.toStringTag]: "Mine" })), new Date(5));
  for (const value of [Promise.resolve(), new WeakMap()])
    assert.equal((await rejection(echo(Object.assign(value, own)))).name, "DataCloneError");
});

test("a buffer that is transferred a second time fails its job, and an empty one does not", async () => {
  const bytes = Uint8Array.of(1, 2);
  const { buffer } = bytes;
  const attempt = () => one.spawnWith({ transfer: [buffer] }, jobs.echo, buffer).map(() => assert.fail("try again"));
  const errors = [
    await rejection(run(retry(attempt, { attempts: 2 }))),
    await rejection(one.spawnWith({ transfer: [buffer] }, jobs.echo, bytes)),
  ];
  for (const error of errors) assert.match(String(error), /^DataCloneError: .*transferred already/);
  const empty = new ArrayBuffer(0);
  assert.deepEqual(await one.spawnWith({ transfer: [empty] }, jobs.echo, empty), new ArrayBuffer(0));
});

test.run();
