// An event count (Reed and Kanodia, 1979): how one thread tells others that something in shared memory has changed.
//
// A waiter reads `value`, then looks at the shared state, and sleeps only while `value` is what it read.
// A notifier changes the state, then `value`. So either the waiter sees the new state, or its sleep ends at once.
// The waiter counts itself in before it sleeps, and the notifier reads that count after its change: a notifier that
// sees no sleeper may skip `Atomics.notify`, since any later sleeper sees the new value.

/** How often a browser without `Atomics.waitAsync` looks at an event count. */
const POLL_MS = 4;

/** Two words of shared memory: how often the event count has been notified, and how many threads sleep on it. */
export class EventCount {
  static readonly WORDS = 2;

  constructor(
    private readonly words: Int32Array,
    private readonly index: number,
  ) {}

  get value(): number {
    return Atomics.load(this.words, this.index);
  }

  notify(): void {
    Atomics.add(this.words, this.index, 1);
    if (Atomics.load(this.words, this.index + 1) !== 0) this.interrupt();
  }

  /** Ends every sleep on the event count without notifying it. */
  interrupt(): void {
    Atomics.notify(this.words, this.index);
  }

  /** Blocks the thread while `value` is `seen`, for at most `timeoutMs`. */
  wait(seen: number, timeoutMs = Infinity): void {
    Atomics.add(this.words, this.index + 1, 1);
    try {
      Atomics.wait(this.words, this.index, seen, timeoutMs);
    } finally {
      Atomics.sub(this.words, this.index + 1, 1);
    }
  }

  /** Like `wait`, but the event loop runs meanwhile. It may end early, so the caller looks and waits again. */
  async waitAsync(seen: number): Promise<void> {
    if (typeof Atomics.waitAsync !== "function") return new Promise((resolve) => setTimeout(resolve, POLL_MS));
    Atomics.add(this.words, this.index + 1, 1);
    await Atomics.waitAsync(this.words, this.index, seen).value;
    Atomics.sub(this.words, this.index + 1, 1);
  }
}
