// A cluster's messages. They rest in the broker, so a later release must read every version that an earlier one wrote.
//
//   "R" | version | kind | its fields, each one encoded value
//
//   job:     caller, id, name, attempts, arguments
//   result:  id, whether it failed, the value or the error
//   topic:   the value
//
// An empty message among the jobs stands for one that was aborted before it was stored. A worker hands a job of a later
// version back, which counts as a delivery, so a later version must not take that count for its attempts.

import { ActorStoppedError } from "../../src/flow/errors.js";
import { malformed } from "../../src/shared/codec/bytes.js";
import type { Decoder } from "../../src/shared/codec/decode.js";
import { Dense } from "../../src/shared/codec/encode.js";
import { builtInErrors, type Classes } from "../../src/shared/codec/format.js";
import { checkItem } from "../../src/stream/items.js";
import { ChannelClosedError, LaggedError, SemaphoreClosedError } from "../../src/sync/errors.js";
import { CancelledError } from "../../src/task/cancelled-error.js";
import { TimeoutError } from "../../src/time/timeout.js";
import { show } from "../../src/util/checks.js";
import { DiagnosticError } from "../diagnostics/debug/diagnostic.js";
import { DeadlockError } from "../executor/dump.js";
import { messageOf, PoolFullError, WorkerCrashedError } from "../pool/errors.js";
import { Codec } from "../pool/transport/values.js";
import { CALLER } from "./names.js";

const MAGIC = 0x52;
const VERSION = 1;
const HEADER_BYTES = 3;

const enum Kind {
  Job = 1,
  Result = 2,
  Topic = 3,
}

/** The order is part of the format. */
const CLASSES: Classes = {
  errors: [CancelledError, TimeoutError, WorkerCrashedError, ChannelClosedError, LaggedError, ...builtInErrors()],
  shared: [],
  untrusted: true,
};

/** The rest of Rouse's errors travel by name, as a jobs module's do. The names are part of the format. */
const NAMED_ERRORS = {
  "rouse.ActorStoppedError": ActorStoppedError,
  "rouse.DeadlockError": DeadlockError,
  "rouse.DiagnosticError": DiagnosticError,
  "rouse.PoolFullError": PoolFullError,
  "rouse.SemaphoreClosedError": SemaphoreClosedError,
};

/** What a message of a later version than this release knows is refused with. */
export class NewerVersionError extends Error {}

/** A job, as far as a worker must know it to answer. */
export interface JobHead {
  readonly caller: string;
  /** Unique among its caller's jobs. */
  readonly id: number;
  readonly name: string;
  readonly attempts: number;
}

/** How a job ended. */
export interface Outcome {
  readonly failed: boolean;
  readonly value: unknown;
}

/** Writes and reads messages. What is read may come from anywhere, so each reading method may throw. */
export class Messages {
  private readonly codec = new Codec(CLASSES);

  constructor(
    /** The most bytes that the server takes now. */
    private readonly limit: () => number,
    /** The exports of the jobs module, whose error classes survive. */
    exportSets: object[],
  ) {
    this.codec.addErrorClasses([NAMED_ERRORS, ...exportSets]);
  }

  writeJob({ caller, id, name, attempts }: JobHead, args: unknown[]): Uint8Array {
    return this.write(Kind.Job, [caller, id, name, attempts, new Dense(args)], `The arguments of ${name}`);
  }

  /** The arguments are read apart, so that a caller can be told if they cannot be. */
  readJob(bytes: Uint8Array): [JobHead, () => unknown[]] {
    const decoder = this.open(Kind.Job, bytes);
    const [caller, id, name, attempts] = [decoder.string(), whole(decoder), decoder.string(), whole(decoder)];
    if (!CALLER.test(caller)) throw malformed("it has no caller");
    const readArguments = (): unknown[] => {
      const args = last(decoder);
      // An array can be far longer than its message.
      if (Array.isArray(args) && args.length <= bytes.length) return args;
      throw malformed("it has no arguments");
    };
    return [{ caller, id, name, attempts }, readArguments];
  }

  /** An outcome that cannot be sent becomes a failure that says why. */
  writeResult({ id, name }: JobHead, { failed, value }: Outcome): Uint8Array {
    const what = `The ${failed ? "error" : "result"} of ${name.slice(0, 100)}`;
    try {
      return this.write(Kind.Result, [id, failed, value], what);
    } catch (error) {
      if (failed && value instanceof Error) (error as Error).message += ` It began: ${messageOf(value).slice(0, 200)}`;
      return this.write(Kind.Result, [id, true, error], what);
    }
  }

  /** A value that cannot be read becomes a failure. */
  readResult(bytes: Uint8Array): [id: number, Outcome] {
    const decoder = this.open(Kind.Result, bytes);
    const id = whole(decoder);
    try {
      return [id, { failed: decoder.value() !== false, value: last(decoder) }];
    } catch (cause) {
      return [
        id,
        { failed: true, value: new Error(`The job's result cannot be read. ${messageOf(cause)}`, { cause }) },
      ];
    }
  }

  writeTopic(value: unknown): Uint8Array {
    return this.write(Kind.Topic, [checkItem(value)], "The message");
  }

  readTopic(bytes: Uint8Array): unknown {
    return last(this.open(Kind.Topic, bytes));
  }

  private write(kind: Kind, fields: unknown[], what: string): Uint8Array {
    const refusal = (why: string): string => `${what} cannot be sent to another process: ${why}`;
    const encoder = this.codec.encoder();
    encoder.compact = true;
    try {
      for (const byte of [MAGIC, VERSION, kind]) encoder.byte(byte);
      for (const field of fields) encoder.value(field);
      if (encoder.buffers.length > 0) throw new Error("shared memory stays in its process. Send a copy.");
      if (encoder.natives.length > 0)
        throw new Error(`only the platform could copy ${show(encoder.natives[0])}. Send its contents.`);
    } catch (cause) {
      encoder.release();
      throw Object.assign(new Error(refusal(messageOf(cause)), { cause }), { name: "DataCloneError" });
    }
    const { bytes } = encoder.toPacket();
    if (bytes.length <= this.limit()) return bytes;
    throw new RangeError(
      refusal(
        `${bytes.length} bytes are more than the ${this.limit()} that the server has room for. Send less, send ` +
          "the name of a file or an object, or raise the server's max_payload.",
      ),
    );
  }

  private open(kind: Kind, bytes: Uint8Array): Decoder {
    if (bytes[0] === MAGIC && bytes[1] > VERSION)
      throw new NewerVersionError(`It is of version ${bytes[1]}, and this Rouse reads up to ${VERSION}. Upgrade it.`);
    if (bytes[0] !== MAGIC || bytes[1] !== VERSION || bytes[2] !== kind) throw new Error("It is not one of Rouse's.");
    return this.codec.decoder(bytes, HEADER_BYTES);
  }
}

function whole(decoder: Decoder): number {
  const value = decoder.value();
  if (Number.isSafeInteger(value)) return value as number;
  throw malformed("a number is missing");
}

function last(decoder: Decoder): unknown {
  const value = decoder.value();
  if (decoder.atEnd) return value;
  throw malformed("it goes on after its end");
}
