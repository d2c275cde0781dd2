// Node lets a process exit only once its writes are done. A pool's worker is ended from outside, and keeps no process
// alive, so it has to know which of its streams are still writing and say so. On other threads nothing is tracked.

import process from "node:process";
import type { Duplex, Writable } from "node:stream";
import { setTimeout } from "node:timers";

const CHECK_MS = 5;
/** A sink that takes nothing for this long, while the system has nothing to do for it, is not going to. */
const STALL_MS = 5000;
/** As `process.getActiveResourcesInfo` names the writes and the file operations that are under way. */
const REQUEST = /^(FSReq|CloseReq|FileHandleCloseReq)|(Write|Shutdown)Wrap$/;

interface Progress {
  /** How much the stream held at the last check, and for how long that has not changed. */
  length: number;
  stalledMs: number;
  limitMs: number;
}

const streams = new Map<Writable, Progress>();
let onChange: ((pending: boolean) => void) | undefined;
let pending = false;
const whenDone: (() => void)[] = [];

/** Has `listener` told when this thread begins to have output under way, and when it has none left. */
export function watchOutput(listener: (pending: boolean) => void): void {
  onChange = listener;
}

/** Notes that `stream` has been written to or ended. It is waited for until it has stalled for `limitMs`. */
export function trackOutput(stream: Writable, limitMs = STALL_MS): void {
  if (onChange === undefined || streams.get(stream)?.limitMs === limitMs) return;
  streams.set(stream, { length: -1, stalledMs: 0, limitMs });
  if (pending) return;
  pending = true;
  onChange(true);
  setTimeout(check, CHECK_MS);
}

/** Calls `callback` once no output is under way, through Rouse's writers or not. */
export function afterOutput(callback: () => void): void {
  if (pending) whenDone.push(callback);
  else if (hasRequests()) setTimeout(afterOutput, CHECK_MS, callback);
  else callback();
}

function hasRequests(): boolean {
  return process.getActiveResourcesInfo?.().some((name) => REQUEST.test(name)) ?? false;
}

/** A stream that is read as well, such as a socket or a gzip that is piped to a file, is done when both sides are. */
function isWriting(stream: Writable & Partial<Pick<Duplex, "readableFlowing" | "readableEnded">>): boolean {
  if (stream.destroyed || stream.errored) return false;
  if (!stream.writableEnded) return stream.writableLength > 0;
  return !stream.writableFinished || (typeof stream.readableFlowing === "boolean" && !stream.readableEnded);
}

function check(): void {
  const busy = hasRequests();
  for (const [stream, progress] of streams) {
    progress.stalledMs = busy || stream.writableLength !== progress.length ? 0 : progress.stalledMs + CHECK_MS;
    progress.length = stream.writableLength;
    if (!isWriting(stream) || progress.stalledMs >= progress.limitMs) streams.delete(stream);
  }
  // The requests may be those of a stream further down a pipe.
  if (streams.size > 0 || busy) {
    setTimeout(check, CHECK_MS);
    return;
  }
  pending = false;
  onChange?.(false);
  for (const callback of whenDone.splice(0)) callback();
}
