// How a pool copies arguments, results and errors.

import type { Allocator } from "../../../src/shared/codec/bytes.js";
import { Decoder } from "../../../src/shared/codec/decode.js";
import { Encoder, isImmutable } from "../../../src/shared/codec/encode.js";
import type { Classes, Packet } from "../../../src/shared/codec/format.js";
import { cloneError } from "../errors.js";
import { takeTransfers } from "./transfer.js";

/** From this size on, a message costs the reader less than a copy. */
const LARGE_BUFFER_BYTES = 32 * 1024;

/** How one pool copies values. */
export class Codec {
  private readonly classes: Classes & Required<Pick<Classes, "exported">>;

  /** It reads the lists in `classes` only for a value that is not plain data. */
  constructor(classes: Classes) {
    this.classes = Object.assign(Object.create(classes), { exported: { names: new Map(), prototypes: new Map() } });
  }

  /** Lets the errors of the classes among a module's exports keep their class. The first of each name is made. */
  addErrorClasses(exportSets: object[]): void {
    const { names, prototypes } = this.classes.exported;
    for (const [name, value] of exportSets.flatMap(Object.entries)) {
      if (typeof value !== "function" || !isErrorPrototype(value.prototype)) continue;
      names.set(value.prototype, name);
      if (!prototypes.has(name)) prototypes.set(name, value.prototype);
    }
  }

  encoder(transfer?: readonly Transferable[], allocator?: Allocator): Encoder {
    return new Encoder(this.classes, transfer, allocator);
  }

  decoder(bytes: Uint8Array, at: number, attachments?: Pick<Packet, "buffers" | "natives">): Decoder {
    return new Decoder(this.classes, bytes, at, attachments);
  }

  /** Encodes a job's result or error. */
  encodeOutcome(value: unknown, allocator?: Allocator): Encoder {
    const transfer = isImmutable(value) ? undefined : takeTransfers(value as object);
    const encoder = this.encoder(transfer as Transferable[] | undefined, allocator);
    encoder.handsOverFrom = LARGE_BUFFER_BYTES;
    return encoder.value(value);
  }

  /** Reads a packet. */
  open(packet: Packet): Decoder {
    if (packet.bytes.length === 0) throw new TypeError("It holds an object whose class this thread does not have.");
    return this.decoder(packet.bytes, 0, packet);
  }

  /** What `value` would be after a trip to another thread. */
  copyOutcome(value: unknown): unknown {
    return isImmutable(value) ? value : this.open(this.encodeOutcome(value).toPacket()).value();
  }

  /** Encodes an error that has to arrive somehow: as text, if it cannot be copied. */
  packError(error: unknown): Packet {
    try {
      return this.encodeOutcome(error).toPacket();
    } catch {
      return this.encodeOutcome(Object.prototype.toString.call(error)).toPacket();
    }
  }

  /** Reads what `packError` made, or else says why it cannot. */
  openError(packet: Packet): unknown {
    try {
      return this.open(packet).value();
    } catch (error) {
      return cloneError("An error", error);
    }
  }
}

/** Under Jest, the module's `Error` may be that of another realm. */
function isErrorPrototype(prototype: unknown): boolean {
  if (typeof prototype !== "object" || prototype === null) return false;
  return (
    Object.getOwnPropertyDescriptor(prototype, "name")?.value === "Error" ||
    isErrorPrototype(Object.getPrototypeOf(prototype))
  );
}

/** Copies the bytes of `from` up to `length` into `to` at `at`. */
export function copyBytes(from: Uint8Array, length: number, to: Uint8Array, at: number): void {
  // For a few bytes, making the subarray would cost more than the loop.
  if (length > 64) to.set(from.subarray(0, length), at);
  else for (let i = 0; i < length; i++) to[at + i] = from[i];
}
