// How a job's arguments and result are laid out in its slot, and what goes elsewhere when they do not fit.

import { Decoder } from "../../../src/shared/codec/decode.js";
import type { Encoder } from "../../../src/shared/codec/encode.js";
import type { Packet } from "../../../src/shared/codec/format.js";
import { Ending } from "../../../src/task/handle.js";
import { cloneError } from "../errors.js";
import { Field, PAYLOAD_BYTES, type Slots } from "../shared/slots.js";
import type { BufferRegistry, RegisteredBuffer } from "./buffer-registry.js";
import { CLASSES, copyBytes, encodeOutcome } from "./values.js";

const ID_BYTES = 4;

/** Owner: writes encoded arguments. Returns the buffers that stay lent until the slot is freed, if any. */
export function writeArguments(
  slots: Slots,
  slot: number,
  bufferRegistry: BufferRegistry,
  { bytes, buffers, natives }: Packet | Encoder,
  length: number,
  /** How much of the payload to leave for a portable job's record. */
  reserved: number,
): RegisteredBuffer[] | undefined {
  let held = buffers.length === 0 ? undefined : buffers.map((buffer) => bufferRegistry.acquire(buffer));
  let target = slots.bytes;
  let at = slots.payloadAt(slot);
  const idBytes = buffers.length * ID_BYTES;
  slots.set(slot, Field.Buffers, buffers.length);
  slots.set(slot, Field.ByMessage, natives.length === 0 ? 0 : 1);
  slots.set(slot, Field.Spill, 0);
  if (idBytes + length > PAYLOAD_BYTES - reserved) {
    const { registered, offset } = bufferRegistry.spill(idBytes + length);
    held = [...(held ?? []), registered];
    target = registered.bytes;
    at = offset;
    slots.set(slot, Field.Spill, registered.id);
    slots.set(slot, Field.SpillOffset, offset);
  }
  if (idBytes > 0)
    idsAt(target, at, buffers.length).set((held as RegisteredBuffer[]).slice(0, buffers.length).map(({ id }) => id));
  copyBytes(bytes, length, target, at + idBytes);
  return held;
}

/** Runner: a reader of the arguments, unless a buffer that they need has yet to arrive. */
export function readArguments(
  slots: Slots,
  slot: number,
  bufferRegistry: BufferRegistry,
  natives: unknown[],
): Decoder | undefined {
  const spill = slots.get(slot, Field.Spill);
  const source = spill === 0 ? slots.bytes : bufferRegistry.find(spill);
  if (source === undefined) return undefined;
  const at = spill === 0 ? slots.payloadAt(slot) : slots.get(slot, Field.SpillOffset);
  const count = slots.get(slot, Field.Buffers);
  const buffers: SharedArrayBuffer[] = [];
  if (count > 0) {
    for (const id of idsAt(source, at, count)) {
      const bytes = bufferRegistry.find(id);
      if (bytes === undefined) return undefined;
      buffers.push(bytes.buffer);
    }
  }
  return new Decoder(CLASSES, source, at + count * ID_BYTES, { buffers, natives });
}

/** Runner: writes how the job `name` ended. Returns a packet if the outcome has to be posted instead. */
export function writeOutcome(
  slots: Slots,
  slot: number,
  name: string,
  ending: Ending,
  outcome: unknown,
  mustPost: boolean,
): Packet | undefined {
  try {
    const encoder = encodeOutcome(outcome);
    const fits = !mustPost && encoder.selfContained && encoder.length <= PAYLOAD_BYTES;
    slots.set(slot, Field.Code, ending);
    slots.set(slot, Field.ByMessage, fits ? 0 : 1);
    if (!fits) return encoder.toPacket();
    copyBytes(encoder.bytes, encoder.length, slots.bytes, slots.payloadAt(slot));
    encoder.release();
    return undefined;
  } catch (error) {
    return writeOutcome(slots, slot, name, Ending.Failed, outcomeCloneError(name, ending, error), mustPost);
  }
}

/** The error for a result, or a thrown value, that cannot be copied. */
export function outcomeCloneError(name: string, ending: Ending, cause: unknown): Error {
  return cloneError(ending === Ending.Completed ? `The result of ${name}` : `What ${name} threw`, cause);
}

function idsAt(bytes: Uint8Array, at: number, count: number): Int32Array {
  return new Int32Array(bytes.buffer, bytes.byteOffset + at, count);
}
