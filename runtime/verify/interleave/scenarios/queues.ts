// The lock-free queues behave like an array, also while their counters wrap, their cells are reused, and a thread is
// frozen at any step. A thread that waited for the frozen one would show as a livelock.
import { deepStrictEqual, ok } from "node:assert";
import { HEADER_BYTES } from "../../../../src/shared/memory.js";
import { CellQueue, SPARE_CELLS } from "../../../../src/shared/queue/cell-queue.js";
import { IndexRing } from "../../../../src/shared/queue/index-ring.js";
import { MpmcQueue } from "../../../../src/shared/queue/mpmc-queue.js";
import { RingBuffer } from "../../../../src/shared/queue/ring-buffer.js";
import { StealDeque } from "../../../../src/shared/queue/steal-deque.js";
import { checkLinearizable, type Model, thenDrain } from "../linearize.js";
import { type Scenario, scenario, type Thread } from "../scenario.js";

/** One step short of where a counter turns negative, and of where it returns to zero. */
const SIGN_WRAP = 2 ** 31 - 1;
const ZERO_WRAP = 2 ** 32 - 1;

/** A number is pushed. `take` removes the oldest entry, and `pop` the newest. */
type Script = (number | "take" | "pop")[];

interface Queue {
  push(value: number): boolean;
  take(): number | undefined;
  pop?(): number | undefined;
}

interface Subject {
  readonly capacity: number;
  create(threads: number): SharedArrayBuffer;
  open(buffer: SharedArrayBuffer): Queue;
}

function indexRing(size: number, capacity: number, start: number): Subject {
  return {
    capacity,
    create() {
      const buffer = new SharedArrayBuffer(IndexRing.byteLength(size));
      new IndexRing(buffer, 0, size, capacity).startAt(start);
      return buffer;
    },
    open(buffer) {
      const ring = new IndexRing(buffer, 0, size, capacity);
      return { push: (index) => ring.push(index), take: () => [ring.pop()].find((index) => index >= 0) };
    },
  };
}

function mpmcQueue(capacity: number, start: number): Subject {
  return {
    capacity,
    create(threads) {
      const { buffer } = new MpmcQueue(capacity).startAt(start);
      // With only the spare cells that these threads need, a cell is reused within a few operations.
      const cells = new CellQueue(buffer, HEADER_BYTES, capacity);
      for (let spare = SPARE_CELLS; spare >= threads; spare--) cells.acquire();
      return buffer;
    },
    open: (buffer) => firstInFirstOut(MpmcQueue.from(buffer)),
  };
}

function ringBuffer(capacity: number, start: number): Subject {
  return {
    capacity,
    create: () => new RingBuffer(capacity).startAt(start).buffer,
    open: (buffer) => firstInFirstOut(RingBuffer.from(buffer)),
  };
}

function stealDeque(capacity: number, start: number): Subject {
  return {
    capacity,
    create: () => new StealDeque(capacity).startAt(start).buffer,
    open(buffer) {
      const deque = StealDeque.from(buffer);
      return { push: (value) => deque.push(value), take: () => deque.steal(), pop: () => deque.pop() };
    },
  };
}

function firstInFirstOut(queue: MpmcQueue | RingBuffer): Queue {
  return { push: (value) => queue.push(value), take: () => queue.pop() };
}

function boundedArray(capacity: number): Model<unknown[]> {
  return (items, { name, argument }) => {
    if (name === "push") return items.length < capacity ? [true, [...items, argument]] : [false, items];
    return name === "take" ? [items[0], items.slice(1)] : [items.at(-1), items.slice(0, -1)];
  };
}

function perform(queue: Queue, script: Script, thread: Thread): void {
  for (const step of script) {
    if (typeof step === "number") thread.call("push", step, () => queue.push(step));
    else thread.call(step, undefined, () => queue[step]?.());
  }
}

/** Each thread performs one of the scripts. */
function linearizable(name: string, subject: Subject, scripts: Script[], options: Partial<Scenario> = {}): Scenario {
  return scenario<SharedArrayBuffer>({
    ...options,
    name,
    setup: () => subject.create(scripts.length),
    threads: scripts.map((script) => (buffer, thread) => perform(subject.open(buffer), script, thread)),
    check(buffer, { history }) {
      const calls = thenDrain(history, "take", subject.open(buffer).take, [undefined]);
      checkLinearizable(calls, boundedArray(subject.capacity), []);
    },
  });
}

const batches = scenario({
  name: "ring-buffer/batches",
  setup: () => new RingBuffer(2).startAt(ZERO_WRAP).buffer,
  threads: [
    (buffer) => {
      const values = [1, 2, 3, 4, 5];
      let written = 0;
      for (let i = 0; i < 3; i++) written += RingBuffer.from(buffer).write(values.slice(written));
      return values.slice(0, written);
    },
    (buffer) => [1, 2, 2].flatMap((count) => readUpTo(count, buffer)),
  ],
  check: (buffer, { results: [written, read] }) => deepStrictEqual([read, readUpTo(5, buffer)].flat(), written),
  switchAfterWrites: true,
  bound: 4,
});

function readUpTo(count: number, buffer: SharedArrayBuffer): number[] {
  const into = new Array<number>(count);
  return into.slice(0, RingBuffer.from(buffer).read(into));
}

const inheritance = scenario({
  name: "steal-deque/reset-after-death",
  setup: () => new StealDeque(2).startAt(SIGN_WRAP).buffer,
  threads: [
    (buffer, thread) => perform(stealDeque(2, 0).open(buffer), [1, 2, "pop", "pop"], thread),
    (buffer, thread) => perform(stealDeque(2, 0).open(buffer), ["take", "take"], thread),
    (buffer, thread) => {
      thread.join(0);
      const deque = StealDeque.from(buffer);
      deque.reset();
      ok(deque.push(3), "the new owner found no room");
    },
  ],
  mortal: [0],
  check(buffer, { history }) {
    const calls = thenDrain(history, "take", stealDeque(2, 0).open(buffer).take, [undefined]);
    const taken = calls.map(({ result }) => result).filter((result) => typeof result === "number");
    ok(new Set(taken).size === taken.length && taken.includes(3), `an entry was doubled, or 3 was lost: ${taken}`);
  },
});

const PAYLOADS = { switchAfterWrites: true };
const FROZEN = { mortal: [0, 1, 2], bound: 1 };

// biome-ignore format: one scenario to a line
export const scenarios = [
  linearizable("index-ring/two-pushers", indexRing(4, 2, SIGN_WRAP), [[1, 2], [3, "take"]], { bound: 4 }),
  linearizable("index-ring/laps", indexRing(2, 2, ZERO_WRAP), [[0, "take", 1], [1, "take", 0], ["take"]]),
  linearizable("index-ring/one-entry", indexRing(1, 1, SIGN_WRAP), [[0, "take", 0], ["take", 0]], { bound: 4 }),
  linearizable("index-ring/frozen", indexRing(4, 2, SIGN_WRAP), [[1, "take"], [2, 3], ["take"]], FROZEN),

  linearizable("mpmc-queue/cell-reuse", mpmcQueue(1, SIGN_WRAP), [[1, 2, 3], ["take", "take"]], PAYLOADS),
  linearizable("mpmc-queue/three-threads", mpmcQueue(2, ZERO_WRAP), [[1, "take"], [2, 3], ["take"]]),
  linearizable("mpmc-queue/frozen", mpmcQueue(1, SIGN_WRAP), [[1, "take"], ["take", 2], [3]], FROZEN),

  linearizable("ring-buffer/cell-reuse", ringBuffer(1, SIGN_WRAP), [[1, 2, 3], ["take", "take", "take"]], { ...PAYLOADS, bound: 6 }),
  linearizable("ring-buffer/frozen", ringBuffer(2, ZERO_WRAP), [[1, 2, 3], ["take", "take"]], { ...FROZEN, ...PAYLOADS, bound: 3 }),
  batches,

  linearizable("steal-deque/last-entry", stealDeque(2, SIGN_WRAP), [[1, 2, "pop", "pop"], ["take", "take"]], { bound: 5 }),
  linearizable("steal-deque/two-thieves", stealDeque(3, ZERO_WRAP), [[1, 2, 3, "pop", "pop"], ["take", "take"], ["take"]], { bound: 3 }),
  linearizable("steal-deque/cell-reuse", stealDeque(1, SIGN_WRAP), [[1, 2, "pop", 3], ["take", "take"]], { ...PAYLOADS, bound: 4 }),
  linearizable("steal-deque/frozen", stealDeque(2, SIGN_WRAP), [[1, 2, "pop", 3], ["take", "take"], ["take"]], { ...FROZEN, bound: 2 }),
  inheritance,
];
