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

  /** @internal */
  override cursor(): Stream<T> {
    return new Repeated(
      () => this.next(),
      (early) => early && this.close(),
    );
  }
}
