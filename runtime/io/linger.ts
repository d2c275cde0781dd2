// Closing a socket that nobody waits for. If the peer sends anything to a socket that is fully closed, the system answers
// with a reset and discards what it has yet to deliver. So the socket stays open, unread, until the peer has closed too.

import type { Socket } from "node:net";

/** It gives up when two looks, this far apart, find that nothing has gone out. */
const LINGER_MS = 5000;

/** A large write leaves `writableLength` only as a whole, so progress shows first in the handle's queue. */
function backlogOf(socket: Socket): number {
  return socket.writableLength + (Reflect.get(socket, "_handle")?.writeQueueSize ?? 0);
}

/** Destroys `stream`, which has been ended and discards its input, if it does not close by itself. */
export function linger(stream: Socket, tcp: Socket): void {
  if (stream.destroyed) return;
  let backlog = backlogOf(stream) + backlogOf(tcp);
  const timer = setInterval(() => {
    const before = backlog;
    backlog = backlogOf(stream) + backlogOf(tcp);
    if (backlog === before) stream.destroy();
  }, LINGER_MS).unref();
  stream.once("close", () => clearInterval(timer));
  // Once the system has everything, the process is free to exit.
  if (stream.writableFinished) stream.unref();
  else stream.once("finish", () => stream.unref());
}
