// The jobs that every pool runs. This imports no runtime, so no worker loads another's code.

/** As little work as a job can do, which leaves only the pool's overhead. */
export function increment(value: number): number {
  return value + 1;
}

const CRUNCH_STEPS = 10_000;

/**
 * About 20 µs of xorshift steps, each of which needs the one before. The work is fixed, not the time: a job that
 * watched the clock would count the time for which its thread was descheduled as work done.
 */
export function crunch(seed: number): number {
  let state = seed + 1;
  for (let step = 0; step < CRUNCH_STEPS; step++) {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
  }
  return state >>> 16;
}

/** The sum of `crunch` from `start` up to but excluding `end`. */
export function crunchRange(start: number, end: number): number {
  let sum = 0;
  for (let seed = start; seed < end; seed++) sum += crunch(seed);
  return sum;
}

/** A small object, of the kind that a program sends to a job. */
export interface Order {
  id: number;
  customer: string;
  price: number;
  urgent: boolean;
  tags: string[];
}

/** The argument of job number `id` in "object-jobs". */
export function order(id: number): Order {
  return { id, customer: "Ada Lovelace", price: 19.5, urgent: id % 2 === 0, tags: ["books", "gift"] };
}

/** The same order under the next id. */
export function nextOrder(previous: Order): Order {
  return { ...previous, id: previous.id + 1 };
}

/** One more than the last word, which arrives only if the whole array does. */
export function afterLast(words: Int32Array): number {
  return words[words.length - 1] + 1;
}

/** The same orders, each under the next id. */
export function nextOrders(previous: Order[]): Order[] {
  return previous.map(nextOrder);
}

/** The text without its first character. */
export function dropFirst(text: string): string {
  return text.slice(1);
}

/** The array, with 1 added to its last word. */
export function bumpWords(words: Int32Array): Int32Array {
  words[words.length - 1]++;
  return words;
}

/** An array of 1 MB, filled with `value + 1`. */
export function makeWords(value: number): Int32Array {
  return new Int32Array(2 ** 20 / 4).fill(value + 1);
}

/** Adds 1 to the buffer's last 32-bit word. */
export function bumpLast(buffer: ArrayBuffer): ArrayBuffer {
  new Int32Array(buffer, buffer.byteLength - 4)[0]++;
  return buffer;
}

/** Nanoseconds on a clock that all threads share. */
export function readClock(): number {
  return Number(process.hrtime.bigint());
}
