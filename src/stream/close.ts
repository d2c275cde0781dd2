// Closes the inputs of `stream(x)` that an iterator's `return()` leaves open. This folder imports nothing of Node, so it
// knows Node's objects by their members.

import { asyncDispose } from "../util/dispose.js";

/** What is used of a Node `Readable`. */
interface NodeReadable {
  on(type: "error", listener: (error: unknown) => void): unknown;
  destroy(): unknown;
  /** A file stream that owns its descriptor. */
  autoClose?: boolean;
  /** Together, these mark a request that a server has received. */
  httpVersion?: string;
  method?: string | null;
}

function hasMethods(value: unknown, ...names: PropertyKey[]): boolean {
  return names.every((name) => typeof Object(value)[name] === "function");
}

/** Whether `input` is a Node `Readable`. */
export function isNodeReadable(input: unknown): input is NodeReadable {
  return hasMethods(input, "on", "pipe", "destroy");
}

/**
 * Node's own iterator hears no error before its first `next()`, so a missing file would crash the process. Its
 * `return()` closes nothing before that.
 */
export function iterateReadable<T>(readable: NodeReadable, iterator: AsyncIterator<T>): AsyncIterator<T> {
  let early: { error: unknown } | undefined;
  let started = false;
  readable.on("error", (error) => {
    if (!started) early ??= { error };
  });
  return {
    next() {
      started = true;
      if (early === undefined) return iterator.next();
      readable.destroy();
      return Promise.reject(early.error);
    },
    async return() {
      const returned = iterator.return?.();
      // To destroy a request would close the connection that its response needs. The server discards the unread body.
      if (!started && (readable.httpVersion === undefined || !readable.method)) readable.destroy();
      return { done: true, value: await returned };
    },
  };
}

/**
 * Closes an input whose iterator was never asked for an item. A generator that has not started runs no `finally` block,
 * and to start it would read an item. The iterator of `readline` closes neither the interface nor its file.
 */
export function closeUnread(input: object, iterator: object): unknown {
  if (hasMethods(input, "question", "close")) return closeReadline(input as Parameters<typeof closeReadline>[0]);
  if (input === iterator || Reflect.get(iterator, Symbol.toStringTag) !== "AsyncGenerator") return undefined;
  const method = [asyncDispose, "close"].find((name) => hasMethods(input, name));
  return method && Reflect.get(input, method).call(input);
}

function closeReadline(lines: { close(): void; input?: NodeReadable }): void {
  lines.close();
  if (!lines.input?.autoClose) return;
  lines.input.on("error", () => {});
  lines.input.destroy();
}
