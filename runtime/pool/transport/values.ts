// How a pool copies arguments, results and errors.

import { ActorStoppedError } from "../../../src/flow/errors.js";
import { Decoder } from "../../../src/shared/codec/decode.js";
import { Encoder, isImmutable } from "../../../src/shared/codec/encode.js";
import { builtInErrors, type Classes, type Packet } from "../../../src/shared/codec/format.js";
import * as shared from "../../../src/shared/index.js";
import { ChannelClosedError, LaggedError } from "../../../src/sync/errors.js";
import { CancelledError } from "../../../src/task/cancelled-error.js";
import { TimeoutError } from "../../../src/time/timeout.js";
import { DiagnosticError } from "../../diagnostics/debug/diagnostic.js";
import { DeadlockError } from "../../diagnostics/dump.js";
import { cloneError, PoolFullError, WorkerCrashedError } from "../errors.js";
import { takeTransfers } from "./transfer.js";

/** The classes that keep their identity across threads. */
export const CLASSES: Classes = {
  errors: [
    CancelledError,
    TimeoutError,
    DeadlockError,
    DiagnosticError,
    PoolFullError,
    WorkerCrashedError,
    ChannelClosedError,
    LaggedError,
    ActorStoppedError,
    ...builtInErrors(),
  ],
  shared: [
    shared.MpmcQueue,
    shared.RingBuffer,
    shared.StealDeque,
    shared.SharedChannel,
    shared.SharedMutex,
    shared.SharedSemaphore,
    shared.SharedCondvar,
    shared.SharedBarrier,
    shared.SharedOnce,
    shared.SpinLock,
  ],
};

/** Encodes a job's result or error. */
export function encodeOutcome(value: unknown): Encoder {
  if (isImmutable(value)) return new Encoder(CLASSES).value(value);
  return new Encoder(CLASSES, takeTransfers(value as object) as Transferable[] | undefined).value(value);
}

/** What to move, not copy, when a packet is posted. */
export function movable({ bytes, transfer }: Packet): Transferable[] {
  return [bytes.buffer as ArrayBuffer, ...transfer];
}

/** Reads a packet. */
export function open(packet: Packet): Decoder {
  if (packet.bytes.length === 0) throw new TypeError("It holds an object whose class this thread does not have.");
  return new Decoder(CLASSES, packet.bytes, 0, packet);
}

/** Reads what `packError` made, or else says why it cannot. */
export function openError(packet: Packet): unknown {
  try {
    return open(packet).value();
  } catch (error) {
    return cloneError("An error", error);
  }
}

/** What `value` would be after a trip to another thread. */
export function copyOutcome(value: unknown): unknown {
  return isImmutable(value) ? value : open(encodeOutcome(value).toPacket()).value();
}

/** Encodes an error that has to arrive somehow: as text, if it cannot be copied. */
export function packError(error: unknown): Packet {
  try {
    return encodeOutcome(error).toPacket();
  } catch {
    return encodeOutcome(Object.prototype.toString.call(error)).toPacket();
  }
}

/** Copies the bytes of `from` up to `length` into `to` at `at`. */
export function copyBytes(from: Uint8Array, length: number, to: Uint8Array, at: number): void {
  // For a few bytes, making the subarray would cost more than the loop.
  if (length > 64) to.set(from.subarray(0, length), at);
  else for (let i = 0; i < length; i++) to[at + i] = from[i];
}
