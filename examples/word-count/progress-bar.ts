// A hand-written future that draws counters which other threads update.
import { type Context, Pending, type Poll, type Pollable } from "rouse";

/** The counter of files that are done. */
export const DONE = 0;
/** The counter of files to do. It is zero until a count has found all of its own. */
export const FOUND = 1;

const WIDTH = 24;
const REDRAW_MS = 50;
const CLEAR_LINE = "\r\x1b[K";

/** Redraws itself on stderr and never finishes. Race it against the work: losing drops it, which wipes the line. */
export class ProgressBar implements Pollable<never> {
  readonly #label: string;
  readonly #progress: Int32Array;
  #timer: { cancel(): void } | undefined;

  constructor(label: string, progress: Int32Array) {
    this.#label = label;
    this.#progress = progress;
  }

  poll(ctx: Context): Poll<never> {
    const found = Atomics.load(this.#progress, FOUND);
    const done = Math.min(found, Atomics.load(this.#progress, DONE));
    const bar = "#".repeat(found && Math.floor((WIDTH * done) / found)).padEnd(WIDTH, "-");
    const line = `${this.#label} [${bar}] ${found ? `${done}/${found} files` : "finding files"}`;
    // A line that wraps cannot be wiped.
    process.stderr.write(CLEAR_LINE + line.slice(0, (process.stderr.columns || 80) - 1));

    // A poll can come early, while the last timer is still set.
    this.#timer?.cancel();
    this.#timer = ctx.wakeAt(ctx.now() + REDRAW_MS);
    return Pending;
  }

  drop(): void {
    this.#timer?.cancel();
    process.stderr.write(CLEAR_LINE);
  }
}
