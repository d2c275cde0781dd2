/** What a send on a closed channel throws. */
export class ChannelClosedError extends Error {
  override name = "ChannelClosedError";

  constructor(message = "The channel is closed, so nothing more can be sent.") {
    super(message);
  }
}

/** What a broadcast receiver throws when it has fallen behind. It then goes on with the oldest message left. */
export class LaggedError extends Error {
  override name = "LaggedError";

  constructor(
    /** How many messages were overwritten before it took them. */
    readonly missed: number,
  ) {
    super(
      `The receiver fell behind and missed ${missed} message${missed === 1 ? "" : "s"}. ` +
        "Catch this and receive again, or give the broadcast more capacity.",
    );
  }
}
