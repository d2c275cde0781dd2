// Whether concurrent calls could have happened one at a time, each at some moment between its start and its end: the
// search of Wing and Gong, "Testing and Verifying Concurrent Objects" (JPDC 1993).
import { letter } from "./control.js";
import type { Call } from "./scenario.js";

/** A sequential object: what a call gives in a state, and the state after it. It leaves `state` as it is. */
export type Model<State> = (state: State, call: Call) => [result: unknown, next: State];

/** Throws unless the history is linearizable. A call that never returned may or may not have taken effect. */
export function checkLinearizable<State>(history: readonly Call[], model: Model<State>, initial: State): void {
  if (fits(history, model, initial)) return;
  const lines = history.map(({ thread, name, argument = "", start, end, result }) => {
    const who = thread < 0 ? "afterwards" : `${letter(thread)}, from ${start} to ${end}`;
    return `    ${name}(${argument}) = ${end === Infinity ? "?" : result}  ${who}`;
  });
  throw new Error(["not linearizable: no order of the calls gives their results", ...lines].join("\n"));
}

/** Adds calls of `take` after all others, until it gives `empty`. So what is lost or doubled shows in the history. */
export function thenDrain(history: readonly Call[], name: string, take: () => unknown, empty: unknown[]): Call[] {
  const calls = [...history];
  const later = 2 ** 30;
  // A broken queue may never run empty.
  for (let start = later; start < later + 16; start++) {
    const result = take();
    calls.push({ thread: -1, name, argument: undefined, start, end: start, result });
    if (empty.includes(result)) break;
  }
  return calls;
}

function fits<State>(calls: readonly Call[], model: Model<State>, state: State): boolean {
  const firstEnd = Math.min(...calls.map(({ end }) => end));
  if (firstEnd === Infinity) return true;
  return calls.some((call, i) => {
    if (call.start > firstEnd) return false;
    const [result, next] = model(state, call);
    return (call.end === Infinity || result === call.result) && fits(calls.toSpliced(i, 1), model, next);
  });
}
