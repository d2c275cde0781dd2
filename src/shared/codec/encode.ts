import { show } from "../../util/checks.js";
import { type Allocator, ByteWriter, copyOf, nodeBuffer } from "./bytes.js";
import { type Classes, NO_REGEXP, type Packet, RECENT_KEY_LISTS, Tag, VIEWS } from "./format.js";

const SCRATCH_BYTES = 16 * 1024;
/** Newer versions of Node make their slab this much larger than `Buffer.poolSize`. */
const SLAB_ALIGNMENT = 64;
/** The classes that `byKind` knows by their prototypes, whatever tag a subclass has. */
const BUILT_IN = [ArrayBuffer, Map, Set, Date, RegExp];
const NOTHING: never[] = [];
const TRANSFERRED_ALREADY =
  "A buffer in transfer has been transferred already, and is empty. Make a new one for each job, or leave it out of transfer.";

/** Missing while in use, as a getter may start a second encoding in the middle of the first. */
let scratch: Uint8Array | undefined;

const kindOf = (value: object): string => Object.prototype.toString.call(value).slice(8, -1);

/** Whether `value` is its own copy. */
export function isImmutable(value: unknown): boolean {
  return value === null || (typeof value !== "object" && typeof value !== "function" && typeof value !== "symbol");
}

/** Arrives as its array, which has no holes or named fields. Finding that out costs several times the encoding. */
export class Dense<T> {
  constructor(readonly items: readonly T[]) {}
}

/** Encodes one value, or one list of values. */
export class Encoder extends ByteWriter {
  buffers: SharedArrayBuffer[] = NOTHING;
  natives: unknown[] = NOTHING;
  /** A buffer of this many bytes is not written, but copied into one of its own, which is transferred. */
  handsOverFrom = Infinity;
  private numbers: Map<object, number> | undefined = undefined;
  private keyLists: string[][] = NOTHING;
  private copies: ArrayBuffer[] = NOTHING;
  private errorDepth = 0;
  private readonly scratch: Uint8Array;
  private readonly moved: Set<object> | undefined;

  constructor(
    private readonly classes: Classes,
    private transfer: readonly Transferable[] = NOTHING,
    allocator?: Allocator,
  ) {
    super(scratch ?? new Uint8Array(SCRATCH_BYTES), allocator);
    this.scratch = this.bytes;
    scratch = undefined;
    this.moved = transfer.length === 0 ? undefined : new Set(transfer);
  }

  /** Whether `bytes` is all there is to send. */
  get selfContained(): boolean {
    return this.buffers.length + this.natives.length + this.transfer.length === 0;
  }

  /** Ends the encoding: `bytes` may now be overwritten. */
  release(): void {
    scratch = this.scratch;
  }

  /**
   * Ends the encoding, with a result that no later change to the value affects. This detaches what is transferred. With
   * `inPlace`, the bytes stay in the allocator's memory.
   */
  toPacket(inPlace = false): Packet {
    const packet = this.toPost(inPlace);
    const { natives, transfer } = packet;
    return natives.length + transfer.length === 0
      ? packet
      : Object.assign(packet, structuredClone({ natives, transfer }, { transfer }));
  }

  /** The same for a packet that is posted at once, which copies its natives. */
  toPost(inPlace = false): Packet {
    const bytes = inPlace || this.onHeap ? this.bytes.subarray(0, this.length) : this.bytes.slice(0, this.length);
    this.release();
    if (this.transfer.some(isDetached)) throw new DOMException(TRANSFERRED_ALREADY, "DataCloneError");
    return { bytes, buffers: this.buffers, natives: this.natives, transfer: [...this.transfer, ...this.copies] };
  }

  list(values: readonly unknown[]): this {
    // Read once, as a getter may change it.
    const { length } = values;
    this.count(length);
    for (let i = 0; i < length; i++) this.value(values[i]);
    return this;
  }

  value(value: unknown): this {
    if (typeof value === "number") this.number(value);
    else if (typeof value === "string") this.string(value);
    else if (typeof value === "boolean") this.byte(value ? Tag.True : Tag.False);
    else if (value === undefined) this.byte(Tag.Undefined);
    else if (value === null) this.byte(Tag.Null);
    else if (typeof value === "object") this.object(value);
    else if (typeof value === "bigint") this.tagged(Tag.BigInt).string(value.toString());
    else throw new DOMException(`${show(value)} could not be cloned.`, "DataCloneError");
    return this;
  }

  private tagged(tag: number): this {
    this.byte(tag);
    return this;
  }

  private number(value: number): void {
    if (value >>> 0 === value && (value !== 0 || 1 / value > 0)) this.tagged(Tag.Count).count(value);
    else this.tagged(Tag.Float).float(value);
  }

  private object(value: object): void {
    this.numbers ??= new Map();
    const number = this.numbers.get(value);
    if (number !== undefined) {
      this.tagged(Tag.Seen).count(number);
      return;
    }
    this.numbers.set(value, this.numbers.size);
    if (Array.isArray(value)) this.array(value);
    else if (value instanceof Dense) this.tagged(Tag.Array).list(value.items);
    else if (this.moved?.has(value)) this.native(value);
    else if (value instanceof Error) this.error(value);
    else if (Object.prototype.toString.call(value) === "[object Object]" || isOnlyTagged(value)) this.instance(value);
    else this.byKind(value, kindOf(value));
  }

  private byKind(value: object, kind: string): void {
    if (value instanceof RegExp && this.classes.untrusted) throw new TypeError(NO_REGEXP);
    if (kind === "Error") this.error(value as Error);
    else if (value instanceof Map || kind === "Map")
      this.tagged(Tag.Map).list([...Map.prototype.entries.call(value)].flat());
    else if (value instanceof Set || kind === "Set") this.tagged(Tag.Set).list([...Set.prototype.values.call(value)]);
    else if (value instanceof Date) this.tagged(Tag.Date).float(value.getTime());
    else if (value instanceof RegExp) this.tagged(Tag.RegExp).list([value.source, value.flags]);
    else if (["Number", "String", "Boolean", "BigInt"].includes(kind)) this.tagged(Tag.Boxed).value(value.valueOf());
    else if (kind === "SharedArrayBuffer") this.sharedBuffer(value as SharedArrayBuffer);
    else if (kind === "ArrayBuffer" && isFixed(value as ArrayBuffer)) this.arrayBuffer(value as ArrayBuffer);
    else if (ArrayBuffer.isView(value) && VIEWS.includes(kind) && isFixed(value.buffer)) this.view(value, kind);
    // A compiled one would pass for a plain object.
    else if (kind === "Generator") throw new DOMException("A generator could not be cloned.", "DataCloneError");
    else this.native(value);
  }

  private array(items: unknown[]): void {
    const keys = Object.keys(items);
    // Indices come first among the keys, so the last key tells a full array from one with holes and named fields.
    if (keys.length === items.length && (keys.length === 0 || keys[keys.length - 1] === `${keys.length - 1}`)) {
      this.tagged(Tag.Array).list(items);
    } else {
      this.tagged(Tag.KeyedArray).count(items.length);
      this.keys(keys);
      this.fields(items, keys);
    }
  }

  private instance(value: object): void {
    const plain = Object.getPrototypeOf(value) === Object.prototype;
    const index = plain ? -1 : indexOfClass(this.classes.shared, value);
    if (index >= 0) this.tagged(Tag.SharedObject).list([index, (value as { buffer: SharedArrayBuffer }).buffer]);
    else if (!plain && clonesItself(value)) this.native(value);
    else this.record(value, Object.keys(value));
  }

  private record(value: object, keys: string[]): void {
    const number = this.numberOf(keys);
    if (number >= 0) this.tagged(Tag.SameKeys).count(number);
    else {
      this.tagged(Tag.Object).keys(keys);
      if (this.keyLists === NOTHING) this.keyLists = [];
      if (keys.length > 0) this.keyLists.push(keys);
    }
    this.fields(value, keys);
  }

  /** The number of a recent list of the same keys, or -1. */
  private numberOf(keys: string[]): number {
    const { keyLists } = this;
    for (let number = keyLists.length - 1; number >= 0 && number >= keyLists.length - RECENT_KEY_LISTS; number--) {
      const earlier = keyLists[number];
      let same = earlier.length === keys.length;
      for (let i = 0; same && i < keys.length; i++) same = earlier[i] === keys[i];
      if (same) return number;
    }
    return -1;
  }

  private keys(keys: string[]): void {
    this.count(keys.length);
    for (const key of keys) this.string(key);
  }

  private fields(value: object, keys: string[]): void {
    for (const key of keys) this.value((value as Record<string, unknown>)[key]);
  }

  private arrayBuffer(buffer: ArrayBuffer): void {
    if (buffer.byteLength < this.handsOverFrom) this.tagged(Tag.ArrayBuffer).block(new Uint8Array(buffer));
    else this.handOver(copyOf(new Uint8Array(buffer)).buffer);
  }

  private handOver(copy: ArrayBuffer | Uint8Array<ArrayBuffer>): void {
    if (this.copies === NOTHING) this.copies = [];
    this.copies.push(ArrayBuffer.isView(copy) ? copy.buffer : copy);
    this.attach(copy);
  }

  private view(view: ArrayBufferView & { length?: number }, kind: string): void {
    const { buffer, byteOffset, byteLength } = view;
    const alone = isPartialBuffer(view) && !this.numbers?.has(buffer) && !this.movesWhole(buffer as ArrayBuffer);
    if (alone && byteLength >= this.handsOverFrom) this.handOver(copyOf(view as Uint8Array));
    else if (alone) this.tagged(Tag.Bytes).block(view as Uint8Array);
    else this.tagged(Tag.View).list([VIEWS.indexOf(kind), buffer, byteOffset, view.length ?? byteLength]);
  }

  /** Whether the buffer behind a `Buffer` is transferred. Node's slab cannot be, so that leaves the list. */
  private movesWhole(buffer: ArrayBuffer): boolean {
    if (!this.moved?.has(buffer)) return false;
    const spare = buffer.byteLength - (nodeBuffer()?.poolSize ?? 0);
    if (spare !== 0 && spare !== SLAB_ALIGNMENT) return true;
    this.moved.delete(buffer);
    this.transfer = this.transfer.filter((one) => one !== buffer);
    return false;
  }

  private sharedBuffer(buffer: SharedArrayBuffer): void {
    if (this.buffers === NOTHING) this.buffers = [];
    this.tagged(Tag.SharedBuffer).count(this.buffers.push(buffer) - 1);
  }

  private native(value: object): void {
    // Inside an error, find out now whether it can be cloned, while the field can still be left out.
    if (this.errorDepth > 0 && !this.moved?.has(value)) structuredClone(value);
    this.attach(value);
  }

  private attach(value: object): void {
    if (this.natives === NOTHING) this.natives = [];
    this.tagged(Tag.Native).count(this.natives.push(value) - 1);
  }

  private error(error: Error): void {
    const { errors } = this.classes;
    const index = indexOfClass(errors, error);
    const exported = exportedName(this.classes, error);
    if (exported === undefined) this.byte(Tag.Error);
    else this.tagged(Tag.ExportedError).string(exported);
    this.count(index < 0 ? errors.length - 1 : index);
    this.string(String(error.name));
    this.string(String(error.message));
    this.errorDepth++;
    const hidden = kindOf(error) === "QuotaExceededError" ? ["stack", "quota", "requested"] : ["stack"];
    // The copy has no private fields, which a getter of the user's class may need.
    if (exported !== undefined) hidden.push(...gettersOf(error));
    for (const key of new Set([...hidden, ...Object.getOwnPropertyNames(error)])) this.errorField(error, key);
    this.errorDepth--;
    this.byte(Tag.Undefined);
  }

  /** A field that cannot be cloned is left out, since losing the whole error would hide what went wrong. */
  private errorField(error: Error, key: string): void {
    const numbers = this.numbers as Map<object, number>;
    const before = { length: this.length, objects: numbers.size, keyLists: this.keyLists.length };
    try {
      this.byte(Object.prototype.propertyIsEnumerable.call(error, key) ? Tag.True : Tag.False);
      this.string(key);
      this.value(error[key as keyof Error]);
    } catch {
      this.length = before.length;
      this.keyLists = this.keyLists.slice(0, before.keyLists);
      for (const [object, number] of numbers) if (number >= before.objects) numbers.delete(object);
    }
  }
}

/** Node cuts small `Buffer`s from one slab, and those of a socket from one read, so the rest is other people's data. */
function isPartialBuffer(view: ArrayBufferView): boolean {
  return (
    view.byteLength < view.buffer.byteLength &&
    kindOf(view.buffer) === "ArrayBuffer" &&
    nodeBuffer()?.isBuffer(view) === true
  );
}

/** The name of the nearest of the user's classes that `error` belongs to. */
function exportedName({ exported }: Classes, error: object): string | undefined {
  for (let prototype = error; prototype !== null; prototype = Object.getPrototypeOf(prototype)) {
    if (exported?.names.has(prototype)) return exported.names.get(prototype);
  }
  return undefined;
}

/** The names of the getters that `error` inherits. */
function gettersOf(error: object): string[] {
  const prototype = Object.getPrototypeOf(error);
  if (prototype === null || Object.getPrototypeOf(prototype) === null) return [];
  const own = Object.entries(Object.getOwnPropertyDescriptors(prototype)).filter(([, { get }]) => get !== undefined);
  return [...own.map(([key]) => key), ...gettersOf(prototype)];
}

/** By prototype. */
const selfCloning = /* @__PURE__ */ new WeakMap<object, boolean>();

/**
 * Whether it is of a class of Node's, such as `BlockList`, that passes for a plain one and keeps its state elsewhere.
 */
function clonesItself(value: object): boolean {
  const prototype = Object.getPrototypeOf(value);
  if (prototype === null) return false;
  if (!selfCloning.has(prototype)) {
    const own = Object.getOwnPropertySymbols(prototype).some((key) => key.description === "messaging_clone_symbol");
    selfCloning.set(prototype, own || clonesItself(prototype));
  }
  return selfCloning.get(prototype) as boolean;
}

/** By prototype: whether `structuredClone` makes a plain object of an instance. */
const clonedAsPlain = /* @__PURE__ */ new WeakMap<object, boolean>();

/**
 * Whether `value` is an ordinary object that a program has given a `Symbol.toStringTag`. As a native it would be copied
 * apart from the rest, and lose what it shares with that.
 */
function isOnlyTagged(value: object): boolean {
  if (ArrayBuffer.isView(value) || BUILT_IN.some((type) => value instanceof type)) return false;
  if (!(Symbol.toStringTag in value) || kindOf(value) === "Generator") return false;
  const prototype = Object.getPrototypeOf(value);
  if (!hasStandardTag(prototype)) return true;
  // Some libraries define their tags in the same way. Without fields, an object shares nothing with the rest.
  if (Object.keys(value).length === 0) return false;
  try {
    if (!clonedAsPlain.has(prototype)) clonedAsPlain.set(prototype, kindOf(structuredClone(value)) === "Object");
  } catch {
    // As a native it fails in the same way, unless it holds something that is being transferred.
  }
  return clonedAsPlain.get(prototype) === true;
}

/** Whether the chain has a tag that is read-only and configurable, as those of the language and of Web IDL are. */
function hasStandardTag(prototype: object | null): boolean {
  if (prototype === null) return false;
  const tag = Object.getOwnPropertyDescriptor(prototype, Symbol.toStringTag);
  return (tag?.writable === false && tag.configurable === true) || hasStandardTag(Object.getPrototypeOf(prototype));
}

/** Node 20 transfers such a buffer as an empty one, and has no `detached`. */
function isDetached(value: object): boolean {
  if (kindOf(value) !== "ArrayBuffer" || (value as ArrayBuffer).byteLength > 0) return false;
  try {
    new Uint8Array(value as ArrayBuffer);
    return false;
  } catch {
    return true;
  }
}

function isFixed(buffer: ArrayBufferLike): boolean {
  return !(buffer as ArrayBuffer).resizable && !(buffer as SharedArrayBuffer).growable;
}

function indexOfClass(classes: readonly { prototype: object }[], value: object): number {
  return classes.findIndex(({ prototype }) => Object.prototype.isPrototypeOf.call(prototype, value));
}
