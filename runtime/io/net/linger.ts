// Closing a socket that nobody waits for. If the peer sends anything to a socket that is fully closed, the system
// answers with a reset and discards what it has yet to deliver. So the socket stays open, unread, until the peer has
// closed too. It keeps the process alive meanwhile, since an exit would close it.

import type { Socket } from "node:net";
import { clearInterval, clearTimeout, setInterval, setTimeout } from "node:timers";
import { backlogOf, trackOutput } from "../../host/node/pending-output.js";

/**
 * How long the kernel may accept no bytes. It accepts more only once much of its buffer is free, which a slow peer
 * delays.
 */
const STALL_MS = 60_000;
/**
 * How long the peer has to close, once the system has everything. The system's buffers may still hold megabytes then,
 * and nothing shows how fast they empty, so the time grows with what was sent.
 */
const CLOSE_MS = { least: 5000, perByte: 1 / 8, most: 600_000 };

/** Destroys `stream`, which has been ended and discards its input, if it does not close by itself. */
export function linger(stream: Socket, tcp: Socket): void {
  if (stream.destroyed) return;
  trackOutput(stream, true);
  const awaitPeer = (): void => {
    const ms = Math.min(CLOSE_MS.least + stream.bytesWritten * CLOSE_MS.perByte, CLOSE_MS.most);
    const timer = setTimeout(() => stream.destroy(), ms).unref();
    stream.once("close", () => clearTimeout(timer));
  };
  if (stream.writableFinished) {
    awaitPeer();
    return;
  }
  let backlog = backlogOf(stream) + backlogOf(tcp);
  const timer = setInterval(() => {
    const before = backlog;
    backlog = backlogOf(stream) + backlogOf(tcp);
    if (backlog !== before) return;
    // With a plain close, the peer would take what it has got for the whole. A Unix socket cannot be reset.
    if (tcp.remoteFamily !== undefined) tcp.resetAndDestroy();
    stream.destroy();
  }, STALL_MS).unref();
  const stop = (): void => clearInterval(timer);
  stream.once("close", stop).once("finish", stop).once("finish", awaitPeer);
}
