import { Buffer } from "node:buffer";
import type { Readable } from "node:stream";
import { ready } from "../../../src/future/basics.js";
import { track } from "../../../src/future/debug-hooks.js";
import type { Future } from "../../../src/future/future.js";
import type { Done } from "../../../src/stream/items.js";
import { Repeated } from "../../../src/stream/receiving.js";
import type { Stream } from "../../../src/stream/stream.js";
import { checkCount, checkLimit, show } from "../../../src/util/checks.js";
import { dispose } from "../../../src/util/dispose.js";
import { checkOptions } from "../../../src/util/options.js";
import { withCode } from "../errors.js";
import { checkEncoding } from "./encodings.js";
import type { LineSettings } from "./lines.js";
import { ReadHalf } from "./read-half.js";
import { checkLimiter, type LimiterOptions } from "./throttle.js";
import { fromWebReadable } from "./web-streams.js";

const MAX_LINE_BYTES = 1024 * 1024;

/** Options of `readLine` and `lines`. */
export interface LineOptions {
  /** The longest line, without its ending. Default: 1,048,576. */
  maxBytes?: number;
  /**
   * Any that `TextDecoder` knows, such as `"utf-16le"` or `"windows-1252"`. A byte-order mark overrules it. Default:
   * UTF-8.
   */
  encoding?: string;
}

/**
 * Reads bytes and lines. Every read is cancel-safe, and concurrent ones take turns. A failure of the source is thrown
 * once the bytes that came before it cannot satisfy a read.
 */
export interface Reader extends Disposable {
  /** Waits for a byte, and gives all that are there, up to `maxBytes`. Gives `Done` at the end. */
  read(maxBytes?: number): Future<Buffer | typeof Done>;
  /** Exactly `count` bytes, or `Done` if the end comes before the first. An end in between throws. */
  readExact(count: number): Future<Buffer | typeof Done>;
  /** A line without its ending, or `Done`. One that is too long throws as soon as that is certain. */
  readLine(options?: LineOptions): Future<string | typeof Done>;
  /** What `read` gives, as a stream. Dropping it leaves the reader open. */
  bytes(): Stream<Buffer>;
  /** What `readLine` gives, as a stream. Dropping it leaves the reader open. */
  lines(options?: LineOptions): Stream<string>;
  /** Closes the source at once. From then on reads give `Done`. `using` does the same. */
  destroy(): void;
}

const asItIs = (bytes: Buffer): Buffer => bytes;

/** The reads of a reader or a socket. */
export abstract class Reading implements Reader {
  readonly #readHalf: ReadHalf;

  constructor(readHalf: ReadHalf) {
    this.#readHalf = readHalf;
  }

  abstract destroy(): void;

  [dispose](): void {
    this.destroy();
  }

  read(maxBytes = Infinity): Future<Buffer | typeof Done> {
    // With a limiter, bytes come as the bucket allows and not in one late lump.
    const most = Math.min(
      checkLimit(maxBytes, "read: maxBytes", 1),
      this.#readHalf.throttle?.limiter.burst ?? Infinity,
    );
    return track(
      "read",
      this.#readHalf.read("bytes from", ({ size }) => Math.min(size, most), asItIs),
    );
  }

  readExact(count: number): Future<Buffer | typeof Done> {
    if (checkCount(count, "readExact: count", 0) === 0) return ready(Buffer.alloc(0));
    const measure = ({ size }: { size: number }, ended: boolean): number => {
      if (size >= count) return count;
      if (!ended || size === 0) return 0;
      const message = `readExact: the stream ended after ${size} of ${count} bytes. read() still gives those.`;
      throw withCode("ERR_STREAM_PREMATURE_CLOSE", new Error(message));
    };
    return track("readExact", this.#readHalf.read(`${count} bytes from`, measure, asItIs));
  }

  readLine(options: LineOptions = {}): Future<string | typeof Done> {
    return track("readLine", this.#readHalf.readLine(lineSettings(options, "readLine")));
  }

  bytes(): Stream<Buffer> {
    return new Repeated(() => this.read());
  }

  lines(options: LineOptions = {}): Stream<string> {
    const settings = lineSettings(options, "lines");
    return new Repeated(() => this.#readHalf.readLine(settings));
  }
}

function lineSettings(options: LineOptions, who: string): LineSettings {
  checkOptions(options, `${who}({ maxBytes: 1024 })`, ["maxBytes", "encoding"]);
  const { maxBytes = MAX_LINE_BYTES, encoding } = options;
  return {
    maxBytes: checkLimit(maxBytes, `${who}: maxBytes`, 0),
    encoding: encoding === undefined ? undefined : checkEncoding(encoding, `${who}: encoding`),
  };
}

class StreamReader extends Reading {
  readonly #readHalf: ReadHalf;
  readonly #stream: Readable;

  constructor(stream: Readable, readHalf: ReadHalf) {
    super(readHalf.attach(stream));
    this.#readHalf = readHalf;
    this.#stream = stream;
  }

  destroy(): void {
    this.#stream.destroy();
    this.#readHalf.stop();
  }
}

/** Takes over a Node stream or a web stream of bytes or strings, and reads about 64 KB ahead. */
export function reader(
  source: NodeJS.ReadableStream | ReadableStream<Uint8Array | ArrayBuffer | string>,
  options: LimiterOptions = {},
): Reader {
  const limiter = checkLimiter(
    checkOptions(options, "reader(source, { limiter })", ["limiter"]).limiter,
    "reader: limiter",
  );
  const { getReader, pause } = Object(source);
  if (typeof getReader !== "function" && typeof pause !== "function") {
    throw new TypeError(`reader takes a Node Readable or a ReadableStream, not ${show(source)}.`);
  }
  const stream = getReader === undefined ? (source as Readable) : fromWebReadable(source as ReadableStream);
  return new StreamReader(stream, new ReadHalf(`a ${source.constructor.name}`, limiter));
}
