import { EventCount } from "../../../src/shared/wake/event-count.js";

/** An event count in a pool that has no threads. Its memory is not shared, so `Atomics` cannot wait on it. */
export class LocalEventCount extends EventCount {
  private readonly waiters: (() => void)[] = [];

  override notify(): void {
    super.notify();
    this.interrupt();
  }

  override interrupt(): void {
    while (this.waiters.length > 0) this.waiters.pop()?.();
  }

  override waitAsync(seen: number, onEnd: () => void): void {
    void new Promise<void>((resolve) => (this.value === seen ? this.waiters.push(resolve) : resolve())).then(onEnd);
  }
}
