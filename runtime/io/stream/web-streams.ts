// Web streams as Node's. Node's own adapters are experimental before 22, and take only bytes.

import { Readable, Writable } from "node:stream";

/** Reads `source`, and cancels it when it is destroyed. */
export function fromWebReadable(source: ReadableStream<unknown>): Readable {
  const reader = source.getReader();
  return new Readable({
    objectMode: true,
    highWaterMark: 0,
    read() {
      reader.read().then(
        ({ done, value }) => this.push(done ? null : (value ?? undefined)),
        (error) => this.destroy(error ?? new Error("The ReadableStream failed, and gave no reason.")),
      );
    },
    destroy(error, callback) {
      reader.cancel(error ?? undefined).catch(() => {});
      callback(error);
    },
  });
}

/** Writes to `sink`, and aborts it when it is destroyed before its end. */
export function fromWebWritable(sink: WritableStream<Uint8Array>): Writable {
  const writer = sink.getWriter();
  const answer = (work: Promise<void>, callback: (error?: Error) => void): void => {
    work.then(
      () => callback(),
      (error) => callback(error ?? new Error("The WritableStream failed, and gave no reason.")),
    );
  };
  const stream = new Writable({
    write: (chunk, _encoding, callback) => answer(writer.write(chunk), callback),
    // To close a stream that has failed only says that it cannot be closed.
    final: (callback) =>
      answer(
        writer.close().catch(() => writer.closed),
        callback,
      ),
    destroy(error, callback) {
      if (!this.writableFinished) writer.abort(error ?? undefined).catch(() => {});
      callback(error);
    },
  });
  // A sink can fail between two writes.
  answer(writer.closed, (error) => error && stream.destroy(error));
  return stream;
}
