import { Executor, ManualClock } from "rouse";

/** An executor on a clock that skips ahead, with `debug` on, and all that reaches its `onError`. */
export function mockTask() {
  const errors: any[] = [];
  const clock = new ManualClock({ autoAdvance: true });
  const executor = new Executor({ clock, debug: { slowPollMs: Infinity }, onError: (error) => errors.push(error) });
  return { executor, clock, errors };
}
