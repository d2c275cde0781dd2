const settled = Promise.resolve();

/** The least that a bounded channel on promises can be. It has no closing and no cancellation. */
export class PromiseChannel<T> {
  private readonly buffer: T[] = [];
  private readonly receivers: ((value: T) => void)[] = [];
  private readonly senders: { value: T; resolve: () => void }[] = [];

  constructor(private readonly capacity: number) {}

  send(value: T): Promise<void> {
    const receiver = this.receivers.shift();
    if (receiver !== undefined) receiver(value);
    else if (this.buffer.length < this.capacity) this.buffer.push(value);
    else return new Promise((resolve) => this.senders.push({ value, resolve }));
    return settled;
  }

  recv(): Promise<T> {
    if (this.buffer.length === 0) return new Promise((resolve) => this.receivers.push(resolve));
    const value = this.buffer.shift() as T;
    const sender = this.senders.shift();
    if (sender !== undefined) {
      this.buffer.push(sender.value);
      sender.resolve();
    }
    return Promise.resolve(value);
  }
}
