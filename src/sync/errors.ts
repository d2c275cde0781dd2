import { inCurrentTask, withPlace } from "../future/where.js";

const NO_SENDING = "The channel is closed, so nothing more can be sent.";

/** What a send on a closed channel throws. */
export class ChannelClosedError extends Error {
  override name = "ChannelClosedError";

  constructor(message = NO_SENDING) {
    super(message);
  }
}

/** That error, for the running task. `wait` is what it waited on, and `future` the wait itself. */
export function channelClosed(message = NO_SENDING, wait?: string, future?: object): ChannelClosedError {
  return withPlace(new ChannelClosedError(message + inCurrentTask(wait)), future);
}

/** What an acquire of a closed `Semaphore` throws. */
export class SemaphoreClosedError extends Error {
  override name = "SemaphoreClosedError";
}

/** What the reader of a broadcast or of events throws when it has fallen behind. It then goes on with the oldest message left. */
export class LaggedError extends Error {
  override name = "LaggedError";

  constructor(
    /** How many messages were overwritten before it took them. */
    readonly missed: number,
  ) {
    super(
      `The receiver fell behind and missed ${missed} message${missed === 1 ? "" : "s"}. ` +
        "Catch this and receive again, or raise the capacity.",
    );
  }
}
