// Node's async context is what `AsyncLocalStorage` reads. The engine carries it along promises and callbacks, but a
// task is polled from its executor's loop, so the task keeps a context and the executor enters it.

import { current } from "../future/current.js";

/** An async context that has been captured. In Node it is an `AsyncResource`, and a browser has none. */
export interface AsyncContext {
  runInAsyncScope<This, Args extends unknown[], R>(fn: (this: This, ...args: Args) => R, self: This, ...args: Args): R;
}

/** Calls `action` in `context`, if there is one. Tasks that it spawns inherit the context. */
export function inAsyncContext<R>(context: AsyncContext | undefined, action: () => R): R {
  if (context === undefined) return action();
  const task = current.task;
  if (task === undefined) return context.runInAsyncScope(action, undefined);
  const outer = task.asyncContext;
  task.asyncContext = context;
  try {
    return context.runInAsyncScope(action, undefined);
  } finally {
    task.asyncContext = outer;
  }
}
