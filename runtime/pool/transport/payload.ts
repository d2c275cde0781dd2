// How a job's arguments and result are laid out in its slot, and what goes elsewhere when they do not fit.

import { Decoder } from "../../../src/shared/codec/decode.js";
import type { Encoder } from "../../../src/shared/codec/encode.js";
import type { Packet } from "../../../src/shared/codec/format.js";
import { Ending } from "../../../src/task/handle.js";
import { cloneError } from "../errors.js";
import { Field, PAYLOAD_BYTES, type Slots } from "../shared/slots.js";
import type { Share, Shares } from "./buffer-registry.js";
import { CLASSES, copyBytes, encodeOutcome } from "./values.js";

const ID_BYTES = 4;

/** Owner: writes encoded arguments. Returns the buffers that stay lent until the slot is freed, if any. */
export function stowArguments(
  slots: Slots,
  slot: number,
  shares: Shares,
  { bytes, buffers, natives }: Packet | Encoder,
  length: number,
  /** How much of the payload to leave for a portable job's record. */
  reserved: number,
): Share[] | undefined {
  let lent = buffers.length === 0 ? undefined : buffers.map((buffer) => shares.lend(buffer));
  let target = slots.bytes;
  let at = slots.payloadAt(slot);
  const idBytes = buffers.length * ID_BYTES;
  slots.set(slot, Field.Buffers, buffers.length);
  slots.set(slot, Field.Mailed, natives.length === 0 ? 0 : 1);
  slots.set(slot, Field.Parcel, 0);
  if (idBytes + length > PAYLOAD_BYTES - reserved) {
    const { share, offset } = shares.parcel(idBytes + length);
    lent = [...(lent ?? []), share];
    target = share.bytes;
    at = offset;
    slots.set(slot, Field.Parcel, share.id);
    slots.set(slot, Field.ParcelOffset, offset);
  }
  if (idBytes > 0)
    idsAt(target, at, buffers.length).set((lent as Share[]).slice(0, buffers.length).map(({ id }) => id));
  copyBytes(bytes, length, target, at + idBytes);
  return lent;
}

/** Runner: a reader of the arguments, unless a buffer that they need has yet to arrive. */
export function findArguments(slots: Slots, slot: number, shares: Shares, natives: unknown[]): Decoder | undefined {
  const parcel = slots.get(slot, Field.Parcel);
  const source = parcel === 0 ? slots.bytes : shares.find(parcel);
  if (source === undefined) return undefined;
  const at = parcel === 0 ? slots.payloadAt(slot) : slots.get(slot, Field.ParcelOffset);
  const count = slots.get(slot, Field.Buffers);
  const buffers: SharedArrayBuffer[] = [];
  if (count > 0) {
    for (const id of idsAt(source, at, count)) {
      const bytes = shares.find(id);
      if (bytes === undefined) return undefined;
      buffers.push(bytes.buffer);
    }
  }
  return new Decoder(CLASSES, source, at + count * ID_BYTES, { buffers, natives });
}

/** Runner: writes how the job `name` ended. Returns a packet if the outcome has to be posted instead. */
export function stowOutcome(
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
    slots.set(slot, Field.Mailed, fits ? 0 : 1);
    if (!fits) return encoder.toPacket();
    copyBytes(encoder.bytes, encoder.length, slots.bytes, slots.payloadAt(slot));
    encoder.release();
    return undefined;
  } catch (error) {
    return stowOutcome(slots, slot, name, Ending.Failed, outcomeCloneError(name, ending, error), mustPost);
  }
}

/** The error for a result, or a thrown value, that cannot be copied. */
export function outcomeCloneError(name: string, ending: Ending, cause: unknown): Error {
  return cloneError(ending === Ending.Completed ? `The result of ${name}` : `What ${name} threw`, cause);
}

function idsAt(bytes: Uint8Array, at: number, count: number): Int32Array {
  return new Int32Array(bytes.buffer, bytes.byteOffset + at, count);
}
