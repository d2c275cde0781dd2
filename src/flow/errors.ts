/** What a `tell` or an `ask` throws when the actor has stopped. If a failure stopped it, that is the `cause`. */
export class ActorStoppedError extends Error {
  override name = "ActorStoppedError";
}
