import { track } from "../future/debug-hooks.js";
import type { Future } from "../future/future.js";
import { Pending } from "../future/poll.js";
import { WaitFor } from "../future/wait-for.js";
import type { WaitList } from "../util/wait-list.js";

/** The `whenClosed` of every channel. Its close must grant all of `waiters`. */
export function whenClosed(channel: { readonly closed: boolean }, waiters: WaitList): Future<void> {
  const attempt = () => (channel.closed ? undefined : Pending);
  return track("whenClosed", new WaitFor<void>("the close of a channel", waiters, attempt));
}
