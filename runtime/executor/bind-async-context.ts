import { environment } from "#host";
import { track } from "../../src/future/debug-hooks.js";
import type { Future } from "../../src/future/future.js";
import { own } from "../../src/future/own.js";
import type { IntoFuture, Output } from "../../src/future/poll.js";
import { InAsyncContext } from "../../src/task/in-async-context.js";

/**
 * Runs `source`, and the tasks that it spawns, in the async context of this call, as in
 * `yield* storage.run(store, () => bindAsyncContext(work))`. A browser has no async context, and just runs `source`.
 * Cancel-safe if `source` is.
 */
export function bindAsyncContext<F extends IntoFuture<unknown>>(source: F): Future<Output<F>> {
  return track(
    "bindAsyncContext",
    new InAsyncContext(environment.captureAsyncContext(), own(source, "bindAsyncContext")),
  );
}
