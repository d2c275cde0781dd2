import { show } from "../../../src/util/checks.js";

/** The types that a field of a portable future's state can have. */
export type FieldType = "bool" | "i8" | "u8" | "i16" | "u16" | "i32" | "u32" | "i64" | "u64" | "f32" | "f64";

/** The fields of a portable future's state, by name. */
export type Schema = Readonly<Record<string, FieldType>>;

/** The state that a schema describes. */
export type StateOf<S extends Schema> = {
  -readonly [K in keyof S]: S[K] extends "bool" ? boolean : S[K] extends "i64" | "u64" ? bigint : number;
};

interface Accessor {
  bytes: number;
  holds: "number" | "bigint" | "boolean";
  get(view: DataView, at: number): unknown;
  set(view: DataView, at: number, value: never): void;
}

const accessor = (bytes: number, holds: Accessor["holds"], get: Accessor["get"], set: Accessor["set"]): Accessor => ({
  bytes,
  holds,
  get,
  set,
});

// biome-ignore format: a table reads best with one row a line.
const ACCESSORS: Record<FieldType, Accessor> = {
  bool: accessor(1, "boolean", (view, at) => view.getUint8(at) !== 0, (view, at, x) => view.setUint8(at, x ? 1 : 0)),
  i8: accessor(1, "number", (view, at) => view.getInt8(at), (view, at, x) => view.setInt8(at, x)),
  u8: accessor(1, "number", (view, at) => view.getUint8(at), (view, at, x) => view.setUint8(at, x)),
  i16: accessor(2, "number", (view, at) => view.getInt16(at), (view, at, x) => view.setInt16(at, x)),
  u16: accessor(2, "number", (view, at) => view.getUint16(at), (view, at, x) => view.setUint16(at, x)),
  i32: accessor(4, "number", (view, at) => view.getInt32(at), (view, at, x) => view.setInt32(at, x)),
  u32: accessor(4, "number", (view, at) => view.getUint32(at), (view, at, x) => view.setUint32(at, x)),
  i64: accessor(8, "bigint", (view, at) => view.getBigInt64(at), (view, at, x) => view.setBigInt64(at, x)),
  u64: accessor(8, "bigint", (view, at) => view.getBigUint64(at), (view, at, x) => view.setBigUint64(at, x)),
  f32: accessor(4, "number", (view, at) => view.getFloat32(at), (view, at, x) => view.setFloat32(at, x)),
  f64: accessor(8, "number", (view, at) => view.getFloat64(at), (view, at, x) => view.setFloat64(at, x)),
};

/** How a state is laid out in bytes. */
export class RecordLayout {
  readonly byteLength: number;
  private readonly fields: (Accessor & { name: string; offset: number })[] = [];

  constructor(private readonly schema: Schema) {
    if (typeof schema !== "object" || schema === null || Array.isArray(schema)) {
      throw new TypeError(`portable takes the state's fields first, as in { left: "i32" }, not ${show(schema)}.`);
    }
    let offset = 0;
    for (const [name, type] of Object.entries(schema)) {
      if (!Object.hasOwn(ACCESSORS, type)) {
        const types = Object.keys(ACCESSORS).join(", ");
        throw new TypeError(`portable: the field "${name}" has the type ${show(type)}. Use one of ${types}.`);
      }
      this.fields.push({ ...ACCESSORS[type], name, offset });
      offset += ACCESSORS[type].bytes;
    }
    this.byteLength = offset;
  }

  read(view: DataView, at: number): Record<string, unknown> {
    const state: Record<string, unknown> = {};
    for (const field of this.fields) state[field.name] = field.get(view, at + field.offset);
    return state;
  }

  /** Numbers wrap or round as in a typed array. Anything that the record cannot hold is an error, not a silent loss. */
  write(view: DataView, at: number, state: Record<string, unknown>): void {
    if (typeof state !== "object" || state === null) {
      throw new TypeError(`A portable future takes its first state, an object with its fields, not ${show(state)}.`);
    }
    for (const name in state) {
      if (Object.hasOwn(this.schema, name)) continue;
      throw new TypeError(`The state of this portable future has no field "${name}". Declare it in portable({ … }).`);
    }
    for (const { name, holds, offset, set } of this.fields) {
      const value = state[name];
      if (typeof value !== holds) {
        throw new TypeError(`The field "${name}" of a portable future must be a ${holds}, not ${show(value)}.`);
      }
      set(view, at + offset, value as never);
    }
  }
}
