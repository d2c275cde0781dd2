// A meeting point in shared memory, with which tests order the steps of threads without sleeping.

const OPEN = 0;
const ARRIVALS = 1;

/** Two shared words: whether it is open, and how many have arrived. */
export type Gate = Int32Array<SharedArrayBuffer>;

/** A closed gate. */
export const newGate = (): Gate => new Int32Array(new SharedArrayBuffer(8));

/** How many have arrived. */
export const arrivals = (gate: Gate): number => Atomics.load(gate, ARRIVALS);

/** Whether `open` has been called. */
export const isOpen = (gate: Gate): boolean => Atomics.load(gate, OPEN) === 1;

/** Counts the caller in, and returns how many came before it. */
export const arrive = (gate: Gate): number => Atomics.add(gate, ARRIVALS, 1);

/** Arrives, and blocks the thread until the gate is open. */
export function hold(gate: Gate): void {
  arrive(gate);
  while (!isOpen(gate)) Atomics.wait(gate, OPEN, 0);
}

/** Lets everybody through, now and later. */
export function open(gate: Gate): void {
  Atomics.store(gate, OPEN, 1);
  Atomics.notify(gate, OPEN);
}

/** Looks at `condition` between turns of the event loop until it holds. */
export async function until(condition: () => boolean | PromiseLike<boolean>): Promise<void> {
  const deadline = performance.now() + 25_000;
  while (!(await condition())) {
    if (performance.now() > deadline) throw new Error(`Still false: ${condition}`);
    await new Promise((resolve) => setTimeout(resolve, 1));
  }
}
