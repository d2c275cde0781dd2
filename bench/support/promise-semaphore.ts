const settled = Promise.resolve();

/** The least that a fair semaphore on promises can be. It has no guards and no cancellation. */
export class PromiseSemaphore {
  private readonly waiters: (() => void)[] = [];

  constructor(private permits: number) {}

  acquire(): Promise<void> {
    if (this.permits === 0) return new Promise((resolve) => this.waiters.push(resolve));
    this.permits--;
    return settled;
  }

  release(): void {
    const next = this.waiters.shift();
    if (next === undefined) this.permits++;
    else next();
  }
}
