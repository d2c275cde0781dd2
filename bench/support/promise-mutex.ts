const settled = Promise.resolve();

/** The least that a fair mutex on promises can be. It has no guards and no cancellation. */
export class PromiseMutex {
  private locked = false;
  private readonly waiters: (() => void)[] = [];

  lock(): Promise<void> {
    if (this.locked) return new Promise((resolve) => this.waiters.push(resolve));
    this.locked = true;
    return settled;
  }

  unlock(): void {
    const next = this.waiters.shift();
    if (next === undefined) this.locked = false;
    else next();
  }
}
