import { host } from "#host";
import { type EventCountListener, listeners } from "../../../src/shared/wake/listener.js";

/** How long tasks may run before the event loop gets a turn. */
export const TURN_MS = 2;

const release = (): void => host.keepAlive(false);

/** Has the event loop deliver wakes from other threads, and keeps it running, for as long as a listener is active. */
export function listenOnEventLoop(): void {
  if (listeners.active.size === 0) return;
  // A pending Atomics.waitAsync does not keep Node alive by itself.
  host.keepAlive(true);
  listeners.onNone = release;
  for (let listener = listeners.active.first; listener !== undefined; listener = listener.next) {
    if (!listener.listening && !listener.isFollowed) followWhileActive(listener);
  }
}

function followWhileActive(listener: EventCountListener): void {
  follow(
    listener,
    () => listener.list !== undefined,
    () => listener.check(),
  );
}

/** Calls `check` on the event loop whenever `listener` may have something to report, for as long as it `isWanted`. */
export function follow(listener: EventCountListener, isWanted: () => boolean, check: () => void): void {
  const { eventCount } = listener;
  const wait = (): void => {
    if (listener.listening || !isWanted()) return;
    listener.listening = true;
    // After a notification waitAsync takes only a microtask, so a steady flow of them would starve timers and I/O.
    if (eventCount.value === listener.seen) eventCount.waitAsync(listener.seen, look);
    else host.nextTurn(look);
  };
  const look = (): void => {
    listener.listening = false;
    // This may begin another such loop, which then takes over.
    if (isWanted()) check();
    wait();
  };
  wait();
}
