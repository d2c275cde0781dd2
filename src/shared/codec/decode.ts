import { ByteReader } from "./bytes.js";
import { type Classes, type Packet, Tag, VIEWS } from "./format.js";

type Attachments = Pick<Packet, "buffers" | "natives">;
type ViewClass = new (buffer: ArrayBufferLike, byteOffset: number, length: number) => object;

const NO_ATTACHMENTS: Attachments = { buffers: [], natives: [] };

/** Reads what an `Encoder` wrote, from `bytes` at `at`. */
export class Decoder extends ByteReader {
  private objects: unknown[] | undefined = undefined;
  private keyLists: string[][] | undefined = undefined;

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
        return this.objects?.[this.count()];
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
      case Tag.SameKeys:
        return this.fields(this.numbered({}), (this.keyLists as string[][])[this.count()]);
      case Tag.Array:
        return this.list(this.numbered([]));
      case Tag.KeyedArray:
        return this.fields(this.numbered(new Array(this.count())), this.keys());
      case Tag.Map: {
        const map = this.numbered(new Map());
        for (let left = this.count(); left > 0; left -= 2) map.set(this.value(), this.value());
        return map;
      }
      case Tag.Set: {
        const set = this.numbered(new Set());
        for (let left = this.count(); left > 0; left--) set.add(this.value());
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
        return new RegExp(...(this.list() as [string, string]));
      case Tag.Boxed:
        return Object(this.value());
      case Tag.ArrayBuffer:
        return this.block().buffer;
      case Tag.Bytes:
        return this.block();
      case Tag.View: {
        const [kind, ...args] = this.list() as [number, ArrayBufferLike, number, number];
        return new (globalThis as unknown as Record<string, ViewClass>)[VIEWS[kind]](...args);
      }
      case Tag.SharedBuffer:
        return this.attachments.buffers[this.count()];
      case Tag.SharedObject: {
        const [index, buffer] = this.list() as [number, SharedArrayBuffer];
        return this.classes.shared[index].from(buffer);
      }
      default:
        return this.attachments.natives[this.count()];
    }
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
    for (const key of keys) {
      // Assigning this one key would change the object's prototype.
      if (key === "__proto__") define(object, key, this.value(), true);
      else (object as Record<string, unknown>)[key] = this.value();
    }
    return object;
  }

  private error(exported: object | undefined): Error {
    const { prototype } = this.classes.errors[this.count()];
    const [name, message] = [this.string(), this.string()];
    const isDom = prototype === DOMException.prototype || prototype instanceof DOMException;
    const error = this.numbered<Error>(isDom ? new DOMException(message, name) : new Error());
    Object.setPrototypeOf(error, exported ?? prototype);
    if (!reads(error, "name", name)) define(error, "name", name, false);
    if (!reads(error, "message", message)) define(error, "message", message, false);
    for (let tag = this.byte(); tag !== Tag.Undefined; tag = this.byte()) {
      define(error, this.string(), this.value(), tag === Tag.True);
    }
    if (exported !== undefined) keepPrintable(error);
    return error;
  }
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
