import { host } from "#host";
import { type Watch, watches } from "../../../src/shared/wake/listener.js";

const release = (): void => host.keepAlive(false);

/** Has the event loop deliver wakes from other threads, and keeps it running, for as long as a watch is active. */
export function listen(): void {
  if (watches.active.size === 0) return;
  // A pending Atomics.waitAsync does not keep Node alive by itself.
  host.keepAlive(true);
  watches.onNone = release;
  for (let watch = watches.active.first; watch !== undefined; watch = watch.next) {
    if (!watch.listening) void follow(watch);
  }
}

/** Waits, on the event loop, until the watch may have something to report. */
export function nextRing({ bell, seen }: Watch): Promise<void> {
  // For a bell that has rung already, waitAsync takes only a microtask, so steady ringing would starve timers and I/O.
  return bell.rings === seen ? bell.waitAsync(seen) : new Promise((resolve) => host.nextTurn(resolve));
}

async function follow(watch: Watch): Promise<void> {
  watch.listening = true;
  while (watch.list !== undefined) {
    await nextRing(watch);
    watch.listening = false;
    if (watch.list !== undefined) watch.check();
    // The callback may have called listen(), which then took over.
    if (watch.listening) return;
    watch.listening = true;
  }
  watch.listening = false;
}
