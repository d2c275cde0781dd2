// An event count (Reed and Kanodia, 1979): how one thread tells others that something in shared memory has changed.
//
// A waiter reads `value`, then looks at the shared state, and sleeps only while `value` is what it read.
// A notifier changes the state, then `value`. So either the waiter sees the new state, or its sleep ends at once.
// The waiter counts itself in before it sleeps, and the notifier reads that count after its change: a notifier that
// sees no sleeper may skip `Atomics.notify`, since any later sleeper sees the new value.
//
// A sleeper stays counted until its thread runs again, and waking it for each change meanwhile would halve the speed of
// the "broadcast" benchmark. So sleeps are numbered too. Once a notifier has read a number, its next change and wake end
// every sleep up to that one, and it wakes nobody again until the number has moved.

/** How often a browser without `Atomics.waitAsync` looks at an event count. */
const POLL_MS = 4;

const SLEEPERS = 1;
const SLEEPS = 2;

/** Three words of shared memory: how often it has been notified, how many sleep on it, and how many sleeps have begun. */
export class EventCount {
  static readonly WORDS = 3;
  /** The number of the latest sleep at this view's last wake, and of the latest that is known to have ended. */
  private latestSleep = 0;
  private endedSleep = 0;

  constructor(
    private readonly words: Int32Array,
    private readonly index: number,
  ) {}

  get value(): number {
    return Atomics.load(this.words, this.index);
  }

  /** A plain read of `value`, for a choice that is safe if it is stale. */
  get recent(): number {
    return this.words[this.index];
  }

  notify(): void {
    Atomics.add(this.words, this.index, 1);
    if (Atomics.load(this.words, this.index + SLEEPERS) === 0) return;
    const latest = Atomics.load(this.words, this.index + SLEEPS);
    if (latest === this.endedSleep) return;
    this.interrupt();
    this.endedSleep = this.latestSleep;
    this.latestSleep = latest;
  }

  /** Changes `value` and wakes nobody, for a caller that wakes the one waiter in another way. */
  advance(): void {
    Atomics.add(this.words, this.index, 1);
  }

  /** Ends every sleep on the event count without notifying it. */
  interrupt(): void {
    Atomics.notify(this.words, this.index);
  }

  /** Blocks the thread while `value` is `seen`, for at most `timeoutMs`. */
  wait(seen: number, timeoutMs = Infinity): void {
    this.countIn();
    try {
      Atomics.wait(this.words, this.index, seen, timeoutMs);
    } finally {
      Atomics.sub(this.words, this.index + SLEEPERS, 1);
    }
  }

  /** Like `wait`, but the event loop runs meanwhile, and calls `onEnd`. It may end early, so the caller looks and waits again. */
  waitAsync(seen: number, onEnd: () => void): void {
    if (typeof Atomics.waitAsync !== "function") {
      setTimeout(onEnd, POLL_MS);
      return;
    }
    this.countIn();
    void Promise.resolve(Atomics.waitAsync(this.words, this.index, seen).value).then(() => {
      Atomics.sub(this.words, this.index + SLEEPERS, 1);
      onEnd();
    });
  }

  private countIn(): void {
    Atomics.add(this.words, this.index + SLEEPS, 1);
    Atomics.add(this.words, this.index + SLEEPERS, 1);
  }
}
