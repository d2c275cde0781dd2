// `yield*` of anything but a future or a frame: a plain generator, an array, any iterator. It follows the language's
// definition step by step (ECMA-262, "Runtime Semantics: Evaluation" of YieldExpression).

import { At, Resume, type Steps } from "../../../src/future/steps.js";
import { checkIteratorResult, notIterableError } from "./language.js";

/** A frame's wait for an iterator. */
export class Delegate implements Steps {
  $at: number = At.Start;
  /** What the iterator has yielded last. */
  result: IteratorResult<unknown> | undefined = undefined;
  private readonly next: Iterator<unknown>["next"];

  constructor(private readonly iterator: Iterator<unknown>) {
    this.next = iterator.next;
  }

  $step(resume: Resume, value: unknown): unknown {
    const { iterator } = this;
    const method = resume === Resume.Next ? this.next : resume === Resume.Throw ? iterator.throw : iterator.return;
    if (resume !== Resume.Next && (method === undefined || method === null)) {
      this.$at = At.Done;
      if (resume === Resume.Return) return value;
      iterator.return?.();
      throw new TypeError("The iterator does not provide a 'throw' method");
    }
    this.result = checkIteratorResult((method as Iterator<unknown>["next"]).call(iterator, value));
    if (!this.result.done) return undefined;
    this.$at = At.Done;
    return this.result.value;
  }
}

/** `iterator` is what `[Symbol.iterator]()` gave, or nothing if there was no such method. */
export function delegate(iterator: Iterator<unknown> | undefined): Steps {
  if (Object(iterator) !== iterator) throw notIterableError("The value after yield*");
  return new Delegate(iterator as Iterator<unknown>);
}
