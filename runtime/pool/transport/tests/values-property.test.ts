// Random graphs of values, sent by every route, against structuredClone.
import { deepStrictEqual } from "node:assert";
import assert from "node:assert/strict";
import fc from "fast-check";
import { test } from "../../../testing/tests/harness.fixture.js";
import * as jobs from "../../tests/jobs.fixture.js";
import { start, stolen, unstolen } from "../../tests/pools.fixture.js";

const [one, two] = await Promise.all([start(1), start(2)]);

const anything = fc.anything({
  maxDepth: 3,
  stringUnit: fc.oneof(fc.string({ unit: "binary", maxLength: 1 }), fc.constantFrom("\ud800", "\udc00", "\ufeff")),
  withBigInt: true,
  withBoxedValues: true,
  withDate: true,
  withMap: true,
  withNullPrototype: true,
  withObjectString: true,
  withSet: true,
  withSparseArray: true,
  withTypedArray: true,
});

const VIEWS = [DataView, Int8Array, Uint8ClampedArray, Uint16Array, Float32Array, BigInt64Array];

const viewsOnOneBuffer = fc
  .tuple(
    fc.uint8Array({ minLength: 32, maxLength: 32 }),
    fc.option(fc.constant({ maxByteLength: 64 }), { nil: undefined }),
    fc.array(fc.tuple(fc.constantFrom(...VIEWS), fc.nat(2), fc.option(fc.nat(2), { nil: undefined }))),
  )
  .map(([bytes, options, views]) => {
    const buffer = new ArrayBuffer(32, options);
    new Uint8Array(buffer).set(bytes);
    return [...views.map(([View, at, length]) => Reflect.construct(View, [buffer, at * 8, length])), buffer];
  });

const error = fc
  .tuple(
    fc.constantFrom(Error, EvalError, RangeError, ReferenceError, SyntaxError, TypeError, URIError),
    fc.option(fc.string(), { nil: undefined }),
    fc.option(fc.record({ cause: fc.jsonValue({ maxDepth: 1 }) }), { nil: undefined }),
  )
  .map(([Kind, message, options]) => new Kind(message, options));

const other = fc.oneof(
  fc.string({ unit: "grapheme", minLength: 60, maxLength: 300 }),
  fc.constantFrom("", "g", "imsuy", "dv").map((flags) => new RegExp("^a/\\p{L}+", flags)),
  fc.double().map((x) => new jobs.Point(x)),
  fc.bigInt().map(Object),
);

/** The objects that `value` leads to, each once. */
function objectsIn(value: unknown): object[] {
  const found = new Set([value]);
  for (const each of found) for (const part of partsOf(each)) found.add(part);
  return [...found].filter((each): each is object => Object(each) === each);
}

function partsOf(value: unknown): unknown[] {
  if (Object(value) !== value) return [];
  if (value instanceof Map) return [...value].flat();
  if (value instanceof Set) return [...value];
  if (value instanceof Error) return [value.name, value.message, value.stack, "cause" in value, value.cause];
  if (value instanceof ArrayBuffer) return [value.resizable, value.maxByteLength, new Uint8Array(value).join()];
  if (ArrayBuffer.isView(value)) return [value.buffer, value.byteOffset, value.byteLength];
  if (value instanceof RegExp) return [value.source, value.flags];
  if ([Date, Number, String, Boolean, BigInt].some((Kind) => value instanceof Kind)) return [value!.valueOf()];
  return [Array.isArray(value) && value.length, ...Object.entries(value as object).flat()];
}

/** The whole graph as a table. Unlike deep equality, it tells one object from two equal ones, and minds every order. */
function spell(value: unknown): unknown {
  const objects = objectsIn(value);
  const name = (part: unknown): unknown => (Object(part) === part ? { object: objects.indexOf(part as object) } : part);
  return [name(value), ...objects.map((object) => [Object.getPrototypeOf(object), partsOf(object).map(name)])];
}

/** Puts `to` inside `from`, where that is a container. This makes shared references and cycles. */
function link(from: object, to: object, key: string): void {
  if (from instanceof Map) from.set(to, to);
  else if (from instanceof Set) from.add(to);
  else if (Array.isArray(from) || Object.getPrototypeOf(from) === Object.prototype) Object.assign(from, { [key]: to });
}

const value = fc.oneof({ arbitrary: anything, weight: 4 }, viewsOnOneBuffer, error, other);
const links = fc.array(fc.tuple(fc.nat(), fc.nat(), fc.constantFrom("0", "7", "link")), { maxLength: 6 });
const graph = fc.tuple(fc.array(value, { maxLength: 4 }), links).map(([parts, links]) => {
  // The generator reuses some objects from run to run, and links must not pile up in those.
  const root = parts.map((part) =>
    part instanceof jobs.Point || part instanceof Error ? part : structuredClone(part),
  );
  const objects = objectsIn(root).filter((object) => !root.some((part) => isCause(object, part)));
  for (const [from, to, key] of links) link(objects[from % objects.length], objects[to % objects.length], key);
  return root;
});

/** V8 cannot clone a cycle that passes through the cause of an error. */
const isCause = (object: object, part: unknown): boolean =>
  part instanceof Error && objectsIn(part.cause).includes(object);

const thrownBy = (promise: PromiseLike<unknown>) =>
  promise.then(
    () => assert.fail("expected a rejection"),
    (error) => error,
  );

const routes: [string, number, (value: unknown) => PromiseLike<unknown>][] = [
  ["a spawned job", 1000, (value) => two.spawn(jobs.echo, value)],
  ["a job that throws it", 200, (value) => thrownBy(two.spawn(jobs.raise, value))],
  ["a stolen fork", 200, (value) => stolen(two, "echo", value)],
  ["a fork that stays", 500, (value) => unstolen(one, "echo", value)],
  ["map", 200, async (value) => (await two.map(jobs.echo, [0, 1, 2, value]))[3]],
];

routes.forEach(([who, numRuns, route], seed) => {
  test(`any value comes back from ${who} as structuredClone gives it`, () =>
    fc.assert(
      fc.asyncProperty(fc.oneof(value, graph), async (sent) => {
        deepStrictEqual(spell(await route(sent)), spell(structuredClone(sent)));
      }),
      { seed, numRuns },
    ));
});

test("the arguments of a job are one graph", () =>
  fc.assert(
    fc.asyncProperty(graph, async (sent) => {
      const args = [...sent];
      deepStrictEqual(spell(await two.spawn(jobs.echoAll, ...args)), spell(structuredClone(args)));
    }),
    { seed: 1, numRuns: 300 },
  ));

test.run();
