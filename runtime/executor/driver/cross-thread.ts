import { host } from "#host";
import { type EventCountListener, listeners } from "../../../src/shared/wake/listener.js";

const release = (): void => host.keepAlive(false);

/** Has the event loop deliver wakes from other threads, and keeps it running, for as long as a listener is active. */
export function listenOnEventLoop(): void {
  if (listeners.active.size === 0) return;
  // A pending Atomics.waitAsync does not keep Node alive by itself.
  host.keepAlive(true);
  listeners.onNone = release;
  for (let listener = listeners.active.first; listener !== undefined; listener = listener.next) {
    if (!listener.listening) void follow(listener);
  }
}

/** Waits, on the event loop, until the listener may have something to report. */
export function nextNotification({ eventCount, seen }: EventCountListener): Promise<void> {
  // For an event count that has been notified already, waitAsync takes only a microtask, so steady notifying would starve timers and I/O.
  return eventCount.value === seen ? eventCount.waitAsync(seen) : new Promise((resolve) => host.nextTurn(resolve));
}

async function follow(listener: EventCountListener): Promise<void> {
  listener.listening = true;
  while (listener.list !== undefined) {
    await nextNotification(listener);
    listener.listening = false;
    if (listener.list !== undefined) listener.check();
    // The callback may have called listen(), which then took over.
    if (listener.listening) return;
    listener.listening = true;
  }
  listener.listening = false;
}
