const MOST_SKIPS = 15;

/**
 * Whether a thread spins before it sleeps. After each spin in a row that finds nothing, it skips twice as many. The wait
 * may be long, or the system may have put the thread that it waits for on the same core.
 */
export class Backoff {
  private skips = 0;
  private skipsLeft = 0;

  /** Whether to spin this time. */
  allows(): boolean {
    if (this.skipsLeft === 0) return true;
    this.skipsLeft--;
    return false;
  }

  /** Notes whether a spin has `found` what it waited for, and passes that on. */
  note(found: boolean): boolean {
    this.skipsLeft = this.skips = found ? 0 : Math.min(2 * this.skips + 1, MOST_SKIPS);
    return found;
  }
}
