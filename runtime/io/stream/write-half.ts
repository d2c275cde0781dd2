// The writing side of a Node stream. A write waits for its turn and for room, then hands all its bytes to the stream in
// the poll that completes it. So it is queued whole or not at all, and none can come between the bytes of another.

import { Buffer } from "node:buffer";
import { finished, type Writable } from "node:stream";
import { isUint8Array } from "node:util/types";
import { track } from "../../../src/future/debug-hooks.js";
import type { Future } from "../../../src/future/future.js";
import { Pending, type Poll } from "../../../src/future/poll.js";
import { show } from "../../../src/util/checks.js";
import { trackOutput } from "../../host/node/pending-output.js";
import { withCode } from "../errors.js";
import { Attempts, Half } from "./half.js";
import { PairJoiner } from "./surrogates.js";

/** Passes on what can be written. */
export function checkData<T extends Uint8Array | string>(data: T, who: string): T {
  if (typeof data === "string" || isUint8Array(data)) return data;
  throw new TypeError(`${who} takes a string or a Uint8Array, such as a Buffer, not ${show(data)}.`);
}

/** The rest of the process goes on writing to these, so as with Node's `pipe` they are never closed. */
const isStandard = (stream: Writable): boolean => stream === process.stdout || stream === process.stderr;

/** The bytes that go to a stream. */
export class WriteHalf extends Half {
  private stream!: Writable;
  private unwatch: (() => void) | undefined = undefined;
  /** The writes that the stream has not called back. */
  private unflushed = 0;
  /** The last write returned false. Not every sink has `writableNeedDrain`: an HTTP/2 response has none. */
  private full = false;
  private readonly text = new PairJoiner();
  private closing = false;
  private outcome: "finished" | { error: unknown } | undefined = undefined;

  attach(stream: Writable): this {
    this.unwatch?.();
    this.stream = stream.on("drain", this.drained);
    this.unwatch = finished(stream, { readable: false }, (error) => this.end(error));
    return this;
  }

  write(data: Uint8Array | string): Future<void> {
    checkData(data, "write");
    const writing = this.operation("room to write to", (ctx): Poll<void> => {
      const { stream } = this;
      this.throwFailure();
      if (this.closing || stream.writableEnded || this.outcome === "finished") {
        throw withCode("ERR_STREAM_WRITE_AFTER_END", new Error("write: this writer has been closed."));
      }
      // A stream that has been destroyed is about to say why.
      if (stream.destroyed || (stream.writableNeedDrain ?? this.full)) return Pending;
      if (this.throttle?.take(ctx, Buffer.byteLength(data)) === false) return Pending;
      if (typeof data !== "string") this.endText();
      this.pass(typeof data === "string" ? this.text.join(data) : data);
    });
    return track("write", writing);
  }

  private pass(data: Uint8Array | string): void {
    this.full = this.stream.write(data, this.written) === false;
    this.unflushed++;
    trackOutput(this.stream);
  }

  private endText(): void {
    const rest = this.text.takeRest();
    if (rest !== "" && !this.stream.writableEnded && !this.stream.destroyed) this.pass(rest);
  }

  flush(): Future<void> {
    return track("flush", this.inTurn(this.flushed()));
  }

  /** For an operation whose turn it is. */
  flushed(): Future<void> {
    return new Attempts(this, "a flush to", (): Poll<void> => {
      this.throwFailure();
      return this.unflushed === 0 || this.outcome === "finished" ? undefined : Pending;
    });
  }

  close(): Future<void> {
    return this.operation("the close of", (): Poll<void> => {
      this.throwFailure();
      this.finish();
      return this.outcome === "finished" ? undefined : Pending;
    });
  }

  /** Ends the stream after what it has been given. */
  finish(): void {
    const { stream, closing } = this;
    this.endText();
    this.closing = true;
    if (isStandard(stream)) this.letGoIfFlushed();
    else if (!stream.writableEnded && !stream.destroyed) {
      stream.end();
      trackOutput(stream);
    }
    if (!closing) this.wake();
  }

  /** Destroys the stream. */
  abandon(): void {
    if (this.outcome === undefined)
      this.end(withCode("ERR_STREAM_DESTROYED", new Error("This writer has been destroyed.")));
    if (isStandard(this.stream)) this.finish();
    else this.stream.destroy();
  }

  private letGoIfFlushed(): void {
    if (this.unflushed > 0) return;
    this.unwatch?.();
    this.stream.off("drain", this.drained);
    this.end(undefined);
  }

  private end(error: unknown): void {
    this.outcome ??= error ? { error } : "finished";
    this.wake();
  }

  private throwFailure(): void {
    if (typeof this.outcome === "object") throw this.outcome.error;
  }

  private readonly drained = (): void => {
    this.full = false;
    this.wake();
  };

  private readonly written = (error?: Error | null): void => {
    // The stream's own error says more than "write after destroy".
    if (error) this.end(this.stream.errored ?? error);
    else if (--this.unflushed > 0) return;
    else if (this.closing && isStandard(this.stream)) this.letGoIfFlushed();
    else this.drained();
  };
}
