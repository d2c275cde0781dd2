// Hand-written futures: polled one step at a time, then awaited and dropped by a coroutine.
import { type Context, Executor, Pending, type Poll, type Pollable, race, run } from "rouse";

class Countdown implements Pollable<string> {
  readonly #name: string;
  #left: number;

  constructor(name: string, from: number) {
    this.#name = name;
    this.#left = from;
  }

  poll(ctx: Context): Poll<string> {
    if (this.#left === 0) return `${this.#name} lifts off`;
    console.log(`  ${this.#name}: ${this.#left--}`);
    // Whoever returns Pending arranges its own wake. This one can go on at once.
    ctx.waker.wake();
    return Pending;
  }

  drop(): void {
    console.log(`  ${this.#name} is dropped`);
  }
}

console.log("A future does nothing until it is polled, and you decide when:");
const executor = new Executor();
const handle = executor.spawn(new Countdown("Apollo", 3));
console.log("  spawned, not yet polled");
while (executor.step()) console.log("  (between two polls)");
console.log(`  ${await handle}`);

console.log("A race drops the loser:");
await run(function* () {
  const winner = yield* race([new Countdown("Gemini", 2), new Countdown("Saturn", 10)]);
  console.log(`  ${winner}`);
});
