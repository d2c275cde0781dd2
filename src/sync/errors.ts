/** What a send on a closed channel throws. */
export class ChannelClosedError extends Error {
  override name = "ChannelClosedError";

  constructor(message = "The channel is closed, so nothing more can be sent.") {
    super(message);
  }
}
