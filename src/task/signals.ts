interface Abortable {
  abort(reason: unknown): void;
}

/** All that follow one signal share one listener: Node warns at the eleventh, and removes them in linear time. */
const followers = /* @__PURE__ */ new WeakMap<AbortSignal, Set<Abortable>>();

function onAbort(this: AbortSignal): void {
  for (const follower of [...(followers.get(this) ?? [])]) follower.abort(this.reason);
}

/** Aborts `target` when `signal` aborts, or now if it has. */
export function followSignal(signal: AbortSignal, target: Abortable): void {
  if (signal.aborted) {
    target.abort(signal.reason);
    return;
  }
  if (!followers.has(signal)) {
    followers.set(signal, new Set());
    signal.addEventListener("abort", onAbort);
  }
  followers.get(signal)?.add(target);
}

/** Undoes `followSignal`. */
export function unfollowSignal(signal: AbortSignal, target: Abortable): void {
  const targets = followers.get(signal);
  if (!targets?.delete(target) || targets.size > 0) return;
  followers.delete(signal);
  signal.removeEventListener("abort", onAbort);
}
