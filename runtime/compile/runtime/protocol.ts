// The numbers that the compiler and its runtime agree on.

/** What a generator's three methods ask for, and so how a block is left. */
export const enum Resume {
  Next = 0,
  Throw = 1,
  Return = 2,
}

/** The values of `$at` that are no wait. A frame is marked as done while it runs, so a throw needs no handler. */
export const enum At {
  Start = 0,
  Done = -1,
}

/** In place of a limit on ready awaits: the task has been cancelled, and the frame must not go on. */
export const enum Limit {
  Stop = -2,
}
