// How compiled coroutines are resumed. It is the protocol of a generator, with the same meaning in every case, but with
// one method in place of three and no object for each result. `rouse/compile` writes the code that speaks it.

/** What a generator's three methods ask for. */
export const enum Resume {
  Next = 0,
  Throw = 1,
  Return = 2,
}

/** The values of `$at` that are no resume point. */
export const enum At {
  Start = 0,
  Done = -1,
  Running = -2,
}

/** A compiled coroutine's frame, or something that one waits for. */
export interface Steps {
  /** Where it goes on. */
  readonly $at: number;
  /** Runs until it suspends or ends. If `$at` is then `At.Done`, this has returned its result. */
  $step(resume: Resume, value: unknown): unknown;
  /** The coroutines that are suspended in it, outermost first, each with its place in the source. */
  $chain?(): string[];
}
