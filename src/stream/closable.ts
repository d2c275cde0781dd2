import { dispose } from "../util/dispose.js";
import { Receiving, Repeated } from "./receiving.js";
import type { Stream } from "./stream.js";

/** A receiver that holds something which others need back. A drop closes it, and so does a consumer that leaves or fails. */
export abstract class Closable<T> extends Receiving<T> {
  abstract close(): void;

  override drop(): void {
    super.drop();
    this.close();
  }

  [dispose](): void {
    this.close();
  }

  /** @internal An operator does not drop a source that has failed. */
  override cursor(): Stream<T> {
    const closeAndThrow = (error: unknown): never => {
      this.close();
      throw error;
    };
    return new Repeated(
      () => this.next().orElse(closeAndThrow),
      () => this.close(),
    );
  }
}
