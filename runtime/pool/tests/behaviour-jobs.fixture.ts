// The executor's behaviour suite, as jobs.
import type { Coroutine } from "rouse";
import { fork } from "rouse/pool";
import { behaviours } from "../../executor/tests/behaviour.fixture.js";

export { leftBehind } from "../portable/tests/portable-jobs.fixture.js";

/** Runs one case. */
export const behave = (title: string): Coroutine<void> => behaviours[title]();

/** Runs one case as a fork. */
export function* behaveInFork(title: string): Coroutine<void> {
  yield* fork(behave, title);
}
