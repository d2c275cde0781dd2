/** Gives `error` a `code`, as Node's errors have. */
export function withCode<E extends Error>(code: string, error: E): E & { code: string } {
  return Object.assign(error, { code });
}
