import { isGenerator } from "../../../src/future/coroutine.js";
import { future } from "../../../src/future/future.js";
import { isUnfinished } from "../../../src/future/own.js";
import { type Coroutine, Pending } from "../../../src/future/poll.js";
import { WaitFor } from "../../../src/future/wait-for.js";
import { type Stream, stream } from "../../../src/stream/stream.js";
import { WaitList } from "../../../src/util/wait-list.js";
import { cloneError } from "../errors.js";
import { currentJob } from "../worker/job-api.js";

/** How many items a job may be ahead of its reader. */
export const WINDOW = 16;

/** The job behind `pool.stream`: it posts the items of the job `code` to thread 0, as far as its credit goes. */
export function* produceStream(id: number, code: number, args: unknown[]): Coroutine<void> {
  const { ports, registry, onCredit, codec } = currentJob().context;
  // Through its slot, the end could overtake the items.
  currentJob().postsOutcome = true;
  const waiting = new WaitList();
  let credit = WINDOW;
  onCredit.set(id, (count) => {
    credit += count;
    waiting.grantAll();
  });
  const post = (item: unknown): void => {
    try {
      const packet = codec.encodeOutcome(item).toPacket();
      ports.send(0, "item", { id, packet });
    } catch (error) {
      throw cloneError(`An item of ${registry.names[code]}`, error);
    }
  };
  try {
    const returned = registry.functions[code](...(args as never[]));
    // A generator here makes the items, and is no coroutine.
    const source = isUnfinished(returned) && !isGenerator(returned) ? yield* future(returned) : returned;
    yield* stream(source as Stream<unknown>).forEach((item) => {
      post(item);
      if (--credit === 0) return new WaitFor("its reader", waiting, () => (credit > 0 ? undefined : Pending));
    });
  } finally {
    onCredit.delete(id);
  }
}
