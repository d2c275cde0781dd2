// A pool's own timers. Any request may happen to start one, which must not keep that request's async context alive.

import { host, setInterval as setHostInterval, setTimeout as setHostTimeout } from "#host";

export { clearInterval, clearTimeout } from "#host";

/** A real timeout that belongs to no request. */
export function setTimeout(callback: () => void, ms: number): ReturnType<typeof setHostTimeout> {
  return host.withoutAsyncContext(() => setHostTimeout(callback, ms));
}

/** A real interval that belongs to no request. */
export function setInterval(callback: () => void, ms: number): ReturnType<typeof setHostInterval> {
  return host.withoutAsyncContext(() => setHostInterval(callback, ms));
}
