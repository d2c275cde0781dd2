// The reading side of a Node stream. Bytes stay in the queue until the poll that returns them, which is what makes
// every read cancel-safe. The stream is paused while the queue is full, unless the waiting read needs more.

import { Buffer } from "node:buffer";
import { finished, type Readable } from "node:stream";
import { isAnyArrayBuffer } from "node:util/types";
import type { Future } from "../../../src/future/future.js";
import { Pending, type Poll } from "../../../src/future/poll.js";
import { Done } from "../../../src/stream/items.js";
import { show } from "../../../src/util/checks.js";
import { ByteQueue } from "./byte-queue.js";
import { Half } from "./half.js";
import { LineCutter, type LineSettings } from "./lines.js";
import { PairJoiner } from "./surrogates.js";

const READ_AHEAD_BYTES = 64 * 1024;

/** How many of `bytes` a read takes: 0 if it has to wait or, once they have `ended`, if it gives `Done`. */
export type Measure = (bytes: ByteQueue, ended: boolean) => number;

/** The bytes that come from a stream. */
export class ReadHalf extends Half {
  private readonly bytes = new ByteQueue();
  private readonly lines = new LineCutter(this.bytes);
  /** Set once the source has given a string. Its text is then in UTF-8 here, whatever it was before. */
  private text: PairJoiner | undefined = undefined;
  private stream: Readable | undefined = undefined;
  private unwatch: (() => void) | undefined = undefined;
  private state: "open" | "ended" | "stopped" | { error: unknown } = "open";

  attach(stream: Readable): this {
    this.stream = stream;
    this.unwatch = finished(stream, { writable: false }, (error) => {
      // A stream that fails while it is paused still holds what came before.
      stream.off("data", this.receive);
      for (let left = stream.readableLength; left > 0; ) {
        const chunk = stream.read();
        if (chunk === null) break;
        this.receive(chunk);
        left -= stream.readableObjectMode ? 1 : chunk.length;
      }
      this.end(error ? { error } : "ended");
    });
    stream.on("data", this.receive).resume();
    return this;
  }

  /** Lets go of the stream, and gives it back what has not been read. */
  detach(): void {
    this.unwatch?.();
    this.stream?.off("data", this.receive).pause();
    if (this.bytes.size > 0) this.stream?.unshift(this.bytes.take(this.bytes.size));
    this.stream = undefined;
  }

  /** From now on reads give `Done`, and whatever arrives is discarded. */
  stop(): void {
    this.state = "stopped";
    while (this.bytes.size > 0) this.bytes.take(Math.min(this.bytes.size, READ_AHEAD_BYTES));
    this.stream?.resume();
    this.wake();
  }

  /** A read of the bytes that `measure` asks for. */
  read<T>(what: string, measure: Measure, decode: (bytes: Buffer) => T): Future<T | typeof Done> {
    return this.operation(what, (ctx): Poll<T | typeof Done> => {
      const { bytes, state } = this;
      if (state === "stopped") return Done;
      const count = measure(bytes, state === "ended");
      if (count === 0) return this.starve();
      if (this.throttle?.take(ctx, count) === false) return Pending;
      const taken = bytes.take(count);
      if (bytes.size < READ_AHEAD_BYTES) this.resume();
      return decode(taken);
    });
  }

  readLine(settings: LineSettings): Future<string | typeof Done> {
    return this.read(
      "a line from",
      (_, ended) => this.lines.measure(ended, this.text === undefined ? settings : { ...settings, encoding: "utf-8" }),
      (line) => this.lines.decode(line),
    );
  }

  private starve(): typeof Pending | typeof Done {
    if (typeof this.state === "object") throw this.state.error;
    if (this.state === "ended") return Done;
    this.resume();
    return Pending;
  }

  private resume(): void {
    if (this.stream?.isPaused()) this.stream.resume();
  }

  private readonly receive = (chunk: unknown): void => {
    if (this.state !== "open") return;
    if (typeof chunk === "string") {
      this.text ??= new PairJoiner();
      this.bytes.push(Buffer.from(this.text.join(chunk)));
    } else {
      this.endText();
      if (Buffer.isBuffer(chunk)) this.bytes.push(chunk);
      else if (ArrayBuffer.isView(chunk))
        this.bytes.push(Buffer.from(chunk.buffer, chunk.byteOffset, chunk.byteLength));
      else if (isAnyArrayBuffer(chunk)) this.bytes.push(Buffer.from(chunk));
      else this.stream?.destroy(this.refuse(chunk));
    }
    if (this.bytes.size > READ_AHEAD_BYTES) this.stream?.pause();
    this.wakeWithOthers();
  };

  private endText(): void {
    if (this.text !== undefined) this.bytes.push(Buffer.from(this.text.takeRest()));
  }

  private refuse(chunk: unknown): TypeError {
    const error = new TypeError(`A reader takes bytes or strings, but got ${show(chunk)}. For objects, use stream(x).`);
    this.end({ error });
    return error;
  }

  private end(state: "ended" | { error: unknown }): void {
    if (this.state === "open") {
      this.endText();
      this.state = state;
    }
    this.wake();
  }
}
