// Node lets a process exit only once its writes are done. A pool's worker is ended from outside, and keeps no process
// alive, so it has to know which of its streams are still writing and say so. On other threads nothing is tracked.

import type { Writable } from "node:stream";
import { setTimeout } from "node:timers";

const CHECK_MS = 5;
const REPORT_MS = 250;
const OTHER_REQUESTS_MS = 500;
/** A sink that takes nothing for this long is not going to. While the system has a write in hand, it gets longer. */
const STALL_MS = 5000;
const STALL_IN_SYSTEM_MS = 60_000;
/** As `process.getActiveResourcesInfo` names the writes and the file operations that are under way. */
const REQUEST = /^(FSReq|CloseReq|FileHandleCloseReq)|(Write|Shutdown)Wrap$/;

interface Progress {
  /** How much the stream held at the last check, and since when. */
  backlog: number;
  since: number;
  /** Its owner ends it if it stalls. */
  supervised: boolean;
}

const streams = new Map<Writable, Progress>();
let report: ((pending: boolean) => void) | undefined;
let pending = false;
let lastReport = 0;
/** Until then, the requests that are under way may be those of a stream further down a pipe. */
let pipesUntil = 0;
const whenDone: (() => void)[] = [];

/** Has `listener` told again and again while this thread has output under way, and once when it has none left. */
export function watchOutput(listener: (pending: boolean) => void): void {
  report = listener;
}

/** Notes that `stream` has been written to or ended. Unless it is `supervised`, it is given up if it stalls. */
export function trackOutput(stream: Writable, supervised = false): void {
  if (report === undefined || streams.get(stream)?.supervised === supervised) return;
  streams.set(stream, { backlog: -1, since: 0, supervised });
  if (pending) return;
  pending = true;
  report(true);
  setTimeout(check, CHECK_MS);
}

/** Calls `callback` once no output is under way, through Rouse's writers or not. */
export function afterOutput(callback: () => void, until = performance.now() + OTHER_REQUESTS_MS): void {
  if (pending) whenDone.push(callback);
  else if (hasRequests() && performance.now() < until) setTimeout(afterOutput, CHECK_MS, callback, until);
  else callback();
}

/**
 * What `stream` has yet to pass on. A large write leaves `writableLength` only as a whole, so a socket's queue counts
 * too.
 */
export function backlogOf(stream: Writable): number {
  return stream.writableLength + (Reflect.get(stream, "_handle")?.writeQueueSize ?? 0);
}

function hasRequests(): boolean {
  return process.getActiveResourcesInfo?.().some((name) => REQUEST.test(name)) ?? false;
}

const isRead = (stream: Writable): boolean => typeof Reflect.get(stream, "readableFlowing") === "boolean";

/** A stream that is read as well, such as a socket or a gzip that is piped to a file, is done when both sides are. */
function isWriting(stream: Writable): boolean {
  if (stream.destroyed || stream.errored) return false;
  if (!stream.writableEnded) return stream.writableLength > 0;
  return !stream.writableFinished || (isRead(stream) && !Reflect.get(stream, "readableEnded"));
}

function check(): void {
  const now = performance.now();
  const busy = hasRequests();
  for (const [stream, progress] of streams) {
    const backlog = backlogOf(stream);
    if (backlog !== progress.backlog) Object.assign(progress, { backlog, since: now });
    const stalled = !progress.supervised && now - progress.since >= (busy ? STALL_IN_SYSTEM_MS : STALL_MS);
    if (stalled || !isWriting(stream)) streams.delete(stream);
    if (!stalled && isRead(stream)) pipesUntil = now + STALL_MS;
  }
  pending = streams.size > 0 || (busy && now < pipesUntil);
  if (!pending || now - lastReport >= REPORT_MS) {
    lastReport = now;
    report?.(pending);
  }
  if (pending) setTimeout(check, CHECK_MS);
  else for (const callback of whenDone.splice(0)) callback();
}
