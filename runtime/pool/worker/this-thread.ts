// Whether this thread is a pool worker. The answer is kept where every copy of Rouse can see it, so that a jobs module
// which has found another copy than its worker is told so, and cannot start pools without end.

const KEY = Symbol.for("rouse.serving");

type Stage = "loading" | "open";

/** How far this thread has come as a pool worker, if it is one. */
export function serving(): Stage | undefined {
  return Reflect.get(globalThis, KEY);
}

/** Records that. */
export function setServing(stage: Stage): void {
  Reflect.set(globalThis, KEY, stage);
}
