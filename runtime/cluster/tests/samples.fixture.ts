// What the stored samples hold: a value of each kind that the format has.
import { CancelledError, ChannelClosedError, LaggedError, TimeoutError } from "../../index.js";
import { WorkerCrashedError } from "../../pool/errors.js";
import { QuotaError } from "./jobs.fixture.js";

export const head = { caller: "0123456789abcdef01234567", id: 300, name: "resize", attempts: 3 };

export function values(): unknown[] {
  const cycle: Record<string, unknown> = { name: "cycle" };
  cycle.self = cycle;
  const buffer = new Uint8Array([1, 2, 3, 4, 5, 6, 7, 8]).buffer;
  const views = [
    DataView,
    Int8Array,
    Uint8Array,
    Uint8ClampedArray,
    Int16Array,
    Uint16Array,
    Int32Array,
    Uint32Array,
    Float32Array,
    Float64Array,
    BigInt64Array,
    BigUint64Array,
  ];
  return [
    [undefined, null, false, true, 0, -0, 2 ** 32 - 1, -1.5, Number.NaN, -(2n ** 70n)],
    ["", "é😀\ud800", "é".repeat(70), "語".repeat(70), `${"語".repeat(70)}\ud800`],
    [{ a: 1, b: 2 }, { a: 3, b: 4 }, cycle, { 1000: 1 }, Object.assign(new Array(50), { 3: 1, extra: 2 })],
    [new Map([[1, "one"]]), new Set([2]), new Date(86_400_000), Object(1), Object("s")],
    [buffer, ...views.map((View) => new (View as Uint8ArrayConstructor)(buffer))],
  ];
}

export function errors(): Error[] {
  const builtIn = [Error, EvalError, RangeError, ReferenceError, SyntaxError, TypeError, URIError];
  return [
    ...[...builtIn, TimeoutError, WorkerCrashedError, ChannelClosedError, QuotaError].map((Type) => new Type("why")),
    new CancelledError("why"),
    new LaggedError(2),
    new AggregateError([1], "why"),
    new DOMException("why", "AbortError"),
    new WebAssembly.RuntimeError("why"),
  ].map((error) => Object.defineProperty(error, "stack", { value: "at", enumerable: false }));
}
