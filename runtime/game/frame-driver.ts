import { environment } from "#host";

/**
 * Calls `onFrame` with the real milliseconds since the call before, until the returned function is called. It follows
 * the display where there is one, unless `fps` is given.
 */
export function startFrameDriver(onFrame: (deltaMs: number) => void, fps: number | undefined): () => void {
  const request = (fps === undefined && environment.requestFrame) || timerFrames(1000 / (fps ?? 60));
  let last: number | undefined;
  const onTick = (now: number): void => {
    // First, so that `onFrame` can stop it, and an error in it does not.
    cancel = request(onTick);
    const deltaMs = Math.max(0, now - (last ?? now));
    last = now;
    onFrame(deltaMs);
  };
  let cancel = request(onTick);
  return () => cancel();
}

/** Frames are due at whole multiples of the period, so that late timers add up to no drift. Missed ones are skipped. */
function timerFrames(period: number): (callback: (now: number) => void) => () => void {
  const start = performance.now();
  let frame = -1;
  return (callback) => {
    const elapsed = performance.now() - start;
    frame = Math.max(frame + 1, Math.floor(elapsed / period));
    const timer = setTimeout(() => callback(performance.now()), Math.max(0, Math.ceil(frame * period - elapsed)));
    return () => clearTimeout(timer);
  };
}
