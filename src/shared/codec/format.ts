// The byte format in which values cross threads through shared memory. Its aim is to give what `structuredClone`
// gives, which cannot write into a buffer, and to keep more of errors.
//
// A cluster's messages are stored in this format. So the tags and the order of the lists here may only be added to, and
// a change to what the encoder writes is a new version of those messages.

/** The first byte of each value. */
export const enum Tag {
  Undefined = 0,
  Null = 1,
  False = 2,
  True = 3,
  Count = 4,
  Float = 5,
  BigInt = 6,
  CodeUnits = 7,
  Utf8 = 8,
  /** An object that came earlier, by its number: this keeps cycles and shared references. */
  Seen = 9,
  Object = 10,
  Array = 11,
  /** An array with holes or named fields. */
  KeyedArray = 12,
  Map = 13,
  Set = 14,
  Date = 15,
  RegExp = 16,
  Boxed = 17,
  Error = 18,
  ArrayBuffer = 19,
  View = 20,
  SharedBuffer = 21,
  SharedObject = 22,
  Native = 23,
  /** A `Buffer` that is only a part of its memory. */
  Bytes = 24,
  Latin1 = 25,
  Utf16 = 26,
  /** An object with the same keys as an earlier one, by the number of that list of keys. */
  SameKeys = 27,
  /** An error of one of `Classes.exported`. */
  ExportedError = 28,
}

/** How many of the latest lists of keys `SameKeys` can refer to. */
export const RECENT_KEY_LISTS = 8;

/** A short pattern can take seconds to compile. */
export const NO_REGEXP = "a RegExp is not taken from another process. Send its source as a string.";

/** The views, by their position here. */
export const VIEWS = [
  "DataView",
  "Int8Array",
  "Uint8Array",
  "Uint8ClampedArray",
  "Int16Array",
  "Uint16Array",
  "Int32Array",
  "Uint32Array",
  "Float16Array",
  "Float32Array",
  "Float64Array",
  "BigInt64Array",
  "BigUint64Array",
];

/** An encoded value: its bytes, and what only a `MessagePort` can carry. */
export interface Packet {
  bytes: Uint8Array;
  buffers: SharedArrayBuffer[];
  /** Transferred objects, and those of the platform's classes, such as `Blob`. They are private copies. */
  natives: unknown[];
  /** What to move when `natives` is posted. */
  transfer: Transferable[];
}

/** The classes whose instances arrive as such, by their position here. Both ends must use the same. */
export interface Classes {
  /** Subclasses come before their bases, and `Error` is last. */
  readonly errors: readonly { prototype: object }[];
  readonly shared: readonly { prototype: object; from(buffer: SharedArrayBuffer): unknown }[];
  /** The bytes come from outside the process, so the few values that are costly to make are refused. */
  readonly untrusted?: boolean;
  /** The user's error classes, by name. An end that lacks one gets an error of its built-in base class. */
  readonly exported?: { readonly names: Map<object, string>; readonly prototypes: Map<string, object> };
}

/** The error classes of the language and the platform. One that a thread lacks still has its place. */
export function builtInErrors(): Classes["errors"] {
  const { SuppressedError, QuotaExceededError, WebAssembly } = globalThis as Record<string, unknown> as NewerGlobals;
  const { CompileError, LinkError, RuntimeError } = WebAssembly ?? {};
  const newer = [SuppressedError, QuotaExceededError, CompileError, LinkError, RuntimeError].map(
    (type) => type ?? ABSENT,
  );
  return [
    ...newer,
    DOMException,
    AggregateError,
    EvalError,
    RangeError,
    ReferenceError,
    SyntaxError,
    TypeError,
    URIError,
    Error,
  ];
}

type ErrorClass = Classes["errors"][number];

interface NewerGlobals {
  SuppressedError?: ErrorClass;
  QuotaExceededError?: ErrorClass;
  WebAssembly?: Record<string, ErrorClass | undefined>;
}

/** Nothing that is encoded is an instance of it, and what is decoded as one is an ordinary error. */
const ABSENT: ErrorClass = { prototype: /* @__PURE__ */ Object.create(Error.prototype) };
