// What a SharedChannel or a SharedBroadcast keeps in a cell: a value that is all bytes, as nothing else can be written to shared memory.

import { checkItem } from "../stream/items.js";
import { ChannelClosedError } from "../sync/errors.js";
import { CancelledError } from "../task/cancelled-error.js";
import { TimeoutError } from "../time/timeout.js";
import { checkCount, show } from "../util/checks.js";
import { checkOptions } from "../util/options.js";
import { Decoder } from "./codec/decode.js";
import { Encoder } from "./codec/encode.js";
import { builtInErrors, type Classes } from "./codec/format.js";
import { HEADER_BYTES } from "./memory.js";

/** A shared object needs no entry to be refused: it is taken for a plain one, with a shared buffer in a field. */
const CLASSES: Classes = { errors: [CancelledError, TimeoutError, ChannelClosedError, ...builtInErrors()], shared: [] };

const DEFAULT_MESSAGE_BYTES = 1024;
/** The most that a view can span on every platform. */
const MOST_BYTES = 2 ** 31 - 1;

/** Options of `new SharedChannel` and `new SharedBroadcast`. */
export interface SharedChannelOptions {
  /** The most bytes that one encoded message may take. Default: 1024. */
  messageBytes?: number;
}

/** Checks the options of the class `kind`. */
export function messageBytesOf(options: SharedChannelOptions, kind: string): number {
  const example = `new ${kind}(16, { messageBytes: 4096 })`;
  const { messageBytes = DEFAULT_MESSAGE_BYTES } = checkOptions(options, example, ["messageBytes"]);
  return checkCount(messageBytes, `${kind}: messageBytes`, 1);
}

/** Passes on the `bytes` that an object needs after its header, unless they are too many. */
export function checkRoom(bytes: number, kind: string, capacity: number, messageBytes: number): number {
  if (HEADER_BYTES + bytes <= MOST_BYTES) return bytes;
  throw new RangeError(
    `${kind}: room for ${capacity} messages of ${messageBytes} bytes, and for those in transit, takes ` +
      "2 GiB or more. Lower the capacity or messageBytes.",
  );
}

/** The bytes of `value`. Throws if they cannot stand for it, or number more than `limit`. `who` names the caller. */
export function encodeMessage(value: unknown, limit: number, who: string): Uint8Array {
  const encoder = new Encoder(CLASSES);
  encoder.compact = true;
  try {
    const { bytes, length, buffers, natives } = encoder.value(checkItem(value));
    if (buffers.length > 0) {
      throw new TypeError(
        `${who}: a message cannot hold a SharedArrayBuffer, a view on one, or an object of rouse/shared. ` +
          "Pass that as a job's argument or with postMessage, and send an index into it.",
      );
    }
    if (natives.length > 0) {
      throw new TypeError(
        `${who}: a message cannot hold ${show(natives[0])}, as only the platform could copy that. ` +
          "Send its contents as plain data, or pass it as a job's argument or with postMessage.",
      );
    }
    if (length > limit) {
      throw new RangeError(
        `${who}: this message takes ${length} bytes, and the channel's messageBytes is ${limit}. Send less, or ` +
          `raise it: new ${who.split(".")[0]}(capacity, { messageBytes }). A typed array other than a Buffer brings the whole of its buffer.`,
      );
    }
    return bytes.slice(0, length);
  } finally {
    encoder.release();
  }
}

/** The value whose bytes begin at `at`. It keeps no reference to them. */
export function decodeMessage(bytes: Uint8Array, at: number): unknown {
  return new Decoder(CLASSES, bytes, at).value();
}
