// A future polls and drops the futures inside it by plain calls, so deep nesting can use up the stack. The engine would
// then throw between a future and its child, and no one could tell whether that child had finished or must be dropped.
// So deep nesting looks for room first, and stops while there is enough left to clean up.

const UNCHECKED_LEVELS = 64;
const LEVELS_PER_CHECK = 16;
/** 96 KB of arguments. V8 needs 40 KB just to compile a function that has not run before. */
const PROBE_ARGUMENTS = 12_288;

let probeArguments: number[] | undefined;

function probe(): void {}

/** Whether the stack is too full to nest deeper than `depth`. It only looks at every few levels. */
export function isTooDeep(depth: number): boolean {
  return depth >= UNCHECKED_LEVELS && depth % LEVELS_PER_CHECK === 0 && isStackFull();
}

/** The same, at the cost of some microseconds. */
export function isStackFull(): boolean {
  probeArguments ??= new Array(PROBE_ARGUMENTS).fill(0);
  try {
    Reflect.apply(probe, undefined, probeArguments);
    return false;
  } catch {
    return true;
  }
}

/** The error of a future that is nested too deep. */
export function tooDeepError(depth: number): RangeError {
  return new RangeError(
    `Futures are nested ${depth} deep, and the stack has no room for more, so the inner ones were dropped. ` +
      "Write the recursion as a loop in a coroutine, or spawn the inner part.",
  );
}
