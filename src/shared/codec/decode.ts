import { ByteReader, malformed } from "./bytes.js";
import { type Classes, NO_REGEXP, type Packet, RECENT_KEY_LISTS, Tag, VIEWS } from "./format.js";

type Attachments = Pick<Packet, "buffers" | "natives">;
type ViewClass = new (buffer: ArrayBufferLike, byteOffset: number, length: number) => object;

const NO_ATTACHMENTS: Attachments = { buffers: [], natives: [] };

const MOST_WIDE_KEYS = 1000;
const LAST_INDEX = 2 ** 32 - 2;

/**
 * Reads what an `Encoder` wrote, from `bytes` at `at`. Other bytes give some harmless value or an error, in time and
 * memory that their number bounds.
 */
export class Decoder extends ByteReader {
  private objects: unknown[] | undefined = undefined;
  private keyLists: string[][] | undefined = undefined;
  private wideKeys = 0;

  constructor(
    private readonly classes: Classes,
    bytes: Uint8Array,
    at: number,
    private readonly attachments: Attachments = NO_ATTACHMENTS,
  ) {
    super(bytes, at);
  }

  list(values: unknown[] = []): unknown[] {
    for (let left = this.count(); left > 0; left--) values.push(this.value());
    return values;
  }

  value(): unknown {
    const tag = this.byte();
    switch (tag) {
      case Tag.Undefined:
        return undefined;
      case Tag.Null:
        return null;
      case Tag.False:
      case Tag.True:
        return tag === Tag.True;
      case Tag.Count:
        return this.count();
      case Tag.Float:
        return this.float();
      case Tag.BigInt:
        return BigInt(this.string());
      case Tag.CodeUnits:
      case Tag.Utf8:
      case Tag.Latin1:
      case Tag.Utf16:
        return this.string(tag);
      case Tag.Seen:
        return entry(this.numberedSoFar(), this.count());
      default:
        return this.object(tag);
    }
  }

  /** A container gets its number before its contents are read, as they may refer to it. */
  private object(tag: number): unknown {
    switch (tag) {
      case Tag.Object: {
        const keys = this.keys();
        this.keyLists ??= [];
        if (keys.length > 0) this.keyLists.push(keys);
        return this.fields(this.numbered({}), keys);
      }
      case Tag.SameKeys: {
        const { keyLists = [] } = this;
        const number = this.count();
        // An encoder would write an older list out again, and a few bytes could then become very many.
        if (number < keyLists.length - RECENT_KEY_LISTS) throw malformed("it refers to old keys");
        return this.fields(this.numbered({}), entry(keyLists, number));
      }
      case Tag.Array:
        return this.list(this.numbered([]));
      case Tag.KeyedArray: {
        const [length, keys] = [this.count(), this.keys()];
        const array = this.numbered<unknown[]>([]);
        if (keys.includes("length")) throw malformed("an array has two lengths");
        if (length > 2 * keys.length) makeSparse(array);
        array.length = length;
        return this.fields(array, keys);
      }
      case Tag.Map: {
        const map = this.numbered(new Map());
        for (let left = this.count(); left > 0; left -= 2) map.set(this.key(), this.value());
        return map;
      }
      case Tag.Set: {
        const set = this.numbered(new Set());
        for (let left = this.count(); left > 0; left--) set.add(this.key());
        return set;
      }
      case Tag.Error:
        return this.error(undefined);
      case Tag.ExportedError: {
        const name = this.string();
        return this.error(this.classes.exported?.prototypes.get(name));
      }
      default: {
        const objects = this.numberedSoFar();
        const number = objects.push(undefined) - 1;
        objects[number] = this.leaf(tag);
        return objects[number];
      }
    }
  }

  private leaf(tag: number): unknown {
    switch (tag) {
      case Tag.Date:
        return new Date(this.float());
      case Tag.RegExp:
        if (this.classes.untrusted) throw new TypeError(NO_REGEXP);
        if (this.count() !== 2) throw malformed("a RegExp lacks its parts");
        return new RegExp(this.string(), this.string());
      case Tag.Boxed:
        return Object(this.value());
      case Tag.ArrayBuffer:
        return this.block().buffer;
      case Tag.Bytes:
        return this.block();
      case Tag.View: {
        const [kind, buffer, offset, length] = this.list();
        if (!isBuffer(buffer) || typeof offset !== "number" || typeof length !== "number")
          throw malformed("a view lacks its parts");
        const name = entry(VIEWS, kind);
        const View = Reflect.get(globalThis, name) as ViewClass | undefined;
        if (View === undefined) throw new TypeError(`It holds a ${name}, which this engine does not have.`);
        return new View(buffer, offset, length);
      }
      case Tag.SharedBuffer:
        return entry(this.attachments.buffers, this.count());
      case Tag.SharedObject: {
        const [index, buffer] = this.list() as [number, SharedArrayBuffer];
        return entry(this.classes.shared, index).from(buffer);
      }
      case Tag.Native:
        return entry(this.attachments.natives, this.count());
      default:
        throw malformed(`it has the unknown tag ${tag}`);
    }
  }

  /** A key of a map or a set. V8 hashes only the low 64 bits of a BigInt, so wider ones can all collide. */
  private key(): unknown {
    const key = this.value();
    if (typeof key !== "bigint" || !this.classes.untrusted || BigInt.asIntN(65, key) === key) return key;
    if (++this.wideKeys <= MOST_WIDE_KEYS) return key;
    throw new RangeError(
      `It has more than ${MOST_WIDE_KEYS} keys that are BigInts of over 64 bits. Send them as strings.`,
    );
  }

  private numberedSoFar(): unknown[] {
    this.objects ??= [];
    return this.objects;
  }

  private numbered<T>(object: T): T {
    this.numberedSoFar().push(object);
    return object;
  }

  private keys(): string[] {
    const keys: string[] = [];
    for (let left = this.count(); left > 0; left--) keys.push(this.string());
    return keys;
  }

  private fields(object: object, keys: string[]): object {
    let sparse = false;
    for (let i = 0; i < keys.length; i++) {
      const key = keys[i];
      if (!sparse && isFarIndex(key, i)) {
        makeSparse(object);
        sparse = true;
      }
      // Assigning this one key would change the object's prototype.
      if (key === "__proto__") define(object, key, this.value(), true);
      else (object as Record<string, unknown>)[key] = this.value();
    }
    return object;
  }

  private error(exported: object | undefined): Error {
    const { prototype } = entry(this.classes.errors, this.count());
    const [name, message] = [this.string(), this.string()];
    const isDom = prototype === DOMException.prototype || prototype instanceof DOMException;
    const error = this.numbered<Error>(isDom ? new DOMException(message, name) : new Error());
    // If the bytes have no stack, this one would be sent on, and is far longer than they are.
    if (this.classes.untrusted) define(error, "stack", undefined, false);
    Object.setPrototypeOf(error, exported ?? prototype);
    if (!reads(error, "name", name)) define(error, "name", name, false);
    if (!reads(error, "message", message)) define(error, "message", message, false);
    for (let tag = this.byte(); tag !== Tag.Undefined; tag = this.byte()) {
      const [key, value] = [this.string(), this.value()];
      // Printing the error would spell the object out, however often it holds its own parts.
      if (this.classes.untrusted && typeof value === "object" && /^(name|message|stack)$/.test(key)) continue;
      if (isFarIndex(key, 0)) makeSparse(error);
      define(error, key, value, tag === Tag.True);
    }
    if (exported !== undefined) keepPrintable(error);
    return error;
  }
}

function entry<T>(list: readonly T[], index: unknown): T {
  if (typeof index !== "number" || list[index] === undefined) throw malformed("it refers to what is not there");
  return list[index];
}

function isBuffer(value: unknown): value is ArrayBufferLike {
  return /^\[object (Shared)?ArrayBuffer\]$/.test(Object.prototype.toString.call(value));
}

/** Whether `key` is an index far beyond the `count` keys before it. An engine may set aside room for the whole gap. */
function isFarIndex(key: string, count: number): boolean {
  return key.charCodeAt(0) <= 0x39 && key.length <= 10 && Number(key) > 2 * count + 16;
}

/** Has the engine keep the object's indices in a hash table from now on. */
function makeSparse(object: object): void {
  if (LAST_INDEX in object) return;
  const length = Array.isArray(object) ? object.length : undefined;
  define(object, `${LAST_INDEX}`, undefined, true);
  Reflect.deleteProperty(object, LAST_INDEX);
  if (length !== undefined) Reflect.set(object, "length", length);
}

/** No constructor has run, so a getter that needs a private field throws. */
function reads(error: Error, key: "name" | "message", text: string): boolean {
  try {
    return error[key] === text;
  } catch {
    return false;
  }
}

/** A logger calls these methods, and they too may need a private field. */
function keepPrintable(error: Error): void {
  for (const key of ["toJSON", "toString"]) {
    try {
      Reflect.get(error, key)?.call(error);
    } catch {
      define(error, key, Reflect.get(Error.prototype, key), false);
    }
  }
}

function define(object: object, key: string, value: unknown, enumerable: boolean): void {
  Object.defineProperty(object, key, { value, enumerable, writable: true, configurable: true });
}
