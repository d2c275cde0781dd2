import type { Writable } from "node:stream";
import { current, dropContext } from "../../../src/future/current.js";
import { track } from "../../../src/future/debug-hooks.js";
import type { Future } from "../../../src/future/future.js";
import { show } from "../../../src/util/checks.js";
import { dispose } from "../../../src/util/dispose.js";
import { checkOptions } from "../../../src/util/options.js";
import { checkLimiter, type LimiterOptions } from "./throttle.js";
import { fromWebWritable } from "./web-streams.js";
import { WriteHalf } from "./write-half.js";

/** Writes bytes and text. Its operations take turns, in the order of their first polls. */
export interface Writer extends Disposable {
  /**
   * Waits for room, then queues `data`, a string as UTF-8. Leave the bytes unchanged until a flush. A failure to pass
   * them on is thrown by the next operation. Cancel-safe: a drop writes nothing.
   */
  write(data: Uint8Array | string): Future<void>;
  /** Waits until all that was written has been passed on: for a file or a socket, to the system. Cancel-safe. */
  flush(): Future<void>;
  /** Flushes, and closes the sink. `using` does so without waiting, or in cancelled code calls `destroy`. */
  close(): Future<void>;
  /** Closes the sink at once, and discards what is queued. */
  destroy(): void;
}

/** Whether the running code is being cancelled, and so leaves nothing to go on in the background. */
export function isCancelling(): boolean {
  return current.pollState.ctx === dropContext || current.task?.isStopping() === true;
}

class StreamWriter implements Writer {
  readonly #writeHalf: WriteHalf;

  constructor(writeHalf: WriteHalf) {
    this.#writeHalf = writeHalf;
  }

  write(data: Uint8Array | string): Future<void> {
    return this.#writeHalf.write(data);
  }

  flush(): Future<void> {
    return this.#writeHalf.flush();
  }

  close(): Future<void> {
    return track("close", this.#writeHalf.close());
  }

  destroy(): void {
    this.#writeHalf.abandon();
  }

  [dispose](): void {
    if (isCancelling()) this.destroy();
    else this.#writeHalf.finish();
  }
}

/** Takes over a Node stream or a web stream. */
export function writer(sink: NodeJS.WritableStream | WritableStream<Uint8Array>, options: LimiterOptions = {}): Writer {
  const limiter = checkLimiter(
    checkOptions(options, "writer(sink, { limiter })", ["limiter"]).limiter,
    "writer: limiter",
  );
  const { getWriter, end } = Object(sink);
  if (typeof getWriter !== "function" && typeof end !== "function") {
    throw new TypeError(`writer takes a Node Writable or a WritableStream, not ${show(sink)}.`);
  }
  const stream = getWriter === undefined ? (sink as Writable) : fromWebWritable(sink as WritableStream);
  return new StreamWriter(new WriteHalf(`a ${sink.constructor.name}`, limiter).attach(stream));
}
