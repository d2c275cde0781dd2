// What the soak asks of the pool, and what it must get back.

import { run } from "rouse";
import type { JobOptions, Pool } from "rouse/pool";
import { sharedInts, WORKERS } from "./cells.js";
import * as jobs from "./jobs.js";
import { fold, measureTree, parcel } from "./shapes.js";

/** A whole number from 0 up to `limit`, from the seed. */
export type Roll = (limit: number) => number;

/** What a kind needs to start a job. */
export interface Order {
  pool: Pool;
  id: number;
  roll: Roll;
  options: JobOptions;
}

/** A job that has been started. */
export interface Trial {
  handle: PromiseLike<unknown> & { abort?(): void };
  expected: unknown;
  /** How many steps it makes, if it runs to its end. */
  steps: number;
  /** What is compared with `expected`, if not the result itself. */
  read?(): unknown;
  needsAbort?: boolean;
  /** The message of an error that it catches. Once aborted it catches nothing, and a failure outranks an abort. */
  catches?: string;
}

/** Starts one job. */
export type Kind = (order: Order) => Trial;

const upTo = (count: number): number[] => Array.from({ length: count }, (_, n) => n);
const hashUpTo = (count: number): number => upTo(count).reduce(fold, 0);
const spelt = (count: number): string[] => upTo(count).map((n) => `${n},`);
const itemsOf = (id: number, count: number): number[][] => upTo(count).map((n) => [id, n]);

function echo({ pool, id, options }: Order, value: unknown): Trial {
  return { handle: pool.spawnWith(options, jobs.echo, id, value), expected: value, steps: 1 };
}

/** The everyday kinds, which are equally likely. */
export const KINDS: Record<string, Kind> = {
  // These sizes lie on both sides of what fits a slot.
  small: (order) => echo(order, parcel(order.id, order.roll(300))),
  large: (order) => echo(order, parcel(order.id, 2 ** (9 + order.roll(10)))),
  moved({ pool, id, roll, options }) {
    const { data } = parcel(id, 1 + roll(20_000));
    const expected = data.slice();
    return {
      handle: pool.spawnWith({ ...options, transfer: [data.buffer] }, jobs.handBack, id, data),
      expected,
      steps: 1,
    };
  },
  bound({ pool, id, roll, options }) {
    const worker = roll(WORKERS);
    return { handle: pool.spawnWith({ ...options, worker }, jobs.whereAmI, id), expected: worker, steps: 1 };
  },
  failing: ({ pool, id, options }) => ({
    handle: pool.spawnWith(options, jobs.recover, id),
    expected: `refused ${id}`,
    catches: `refused ${id}`,
    steps: 1,
  }),
  tree({ pool, id, roll, options }) {
    const [seed, depth] = [roll(2 ** 31), roll(8)];
    const { hash, nodes } = measureTree(seed, depth);
    return { handle: pool.spawnWith(options, jobs.tree, id, seed, depth), expected: hash, steps: nodes };
  },
  timer: ({ pool, id, roll, options }) => ({
    handle: roll(2) ? pool.spawnWith(options, jobs.nap, id, roll(8)) : pool.spawnWith(options, jobs.doze, id, roll(8)),
    expected: id,
    steps: 1,
  }),
  hanging({ pool, id, roll, options }) {
    const depth = roll(6);
    return {
      handle: pool.spawnWith(options, jobs.hang, id, depth),
      expected: "no end",
      steps: depth + 1,
      needsAbort: true,
    };
  },
  channel({ pool, id, roll, options }) {
    const steps = roll(100);
    return {
      handle: pool.spawnWith(options, jobs.localPipe, id, 1 + roll(4), steps),
      expected: hashUpTo(steps),
      steps,
    };
  },
  sharedChannel({ pool, id, roll, options }) {
    const steps = roll(30);
    const handle = pool.spawnWith(options, jobs.sharedPipe, id, 1 + roll(4), steps, roll(2) === 0);
    return { handle, expected: hashUpTo(steps), steps };
  },
  portable({ pool, id, roll, options }) {
    const steps = 1 + roll(30);
    return {
      handle: pool.spawnWith(options, jobs.roam, { n: 0, hash: 0 }, id, steps),
      expected: hashUpTo(steps),
      steps,
    };
  },
  map({ pool, id, roll }) {
    const steps = roll(200);
    return { handle: pool.map(jobs.spell, itemsOf(id, steps)), expected: spelt(steps), steps };
  },
  mapReduce({ pool, id, roll }) {
    const steps = roll(200);
    return {
      handle: pool.mapReduce(jobs.spell, jobs.concat, itemsOf(id, steps), ""),
      expected: spelt(steps).join(""),
      steps,
    };
  },
  forRange({ pool, id, roll }) {
    const steps = 1 + roll(1000);
    const out = sharedInts(steps);
    const expected = upTo(steps).map((n) => n + 1);
    return { handle: pool.forRange(jobs.mark, steps, id, out), read: () => [...out], expected, steps };
  },
  stream({ pool, id, roll }) {
    const steps = roll(60);
    return { handle: run(pool.stream(jobs.countUp, id, steps).toArray()), expected: upTo(steps), steps };
  },
};

/** A job with megabytes for its argument and its result. */
export const huge: Kind = (order) => echo(order, new Int32Array(2 ** 18 + order.roll(2 ** 21)).fill(order.id));

/** A job that the pool has to kill. */
export const stuck: Kind = ({ pool, id, options }) => ({
  handle: pool.spawnWith(options, jobs.stick, id),
  expected: "no end",
  steps: 1,
  needsAbort: true,
});

/** A job that kills the worker on which it ends up. */
export const fatal: Kind = ({ pool, id, roll, options }) => {
  const depth = roll(3);
  const handle = pool.spawnWith(options, jobs.die, id, depth, roll(2) ? "exit" : "throw");
  return { handle, expected: "spared", steps: depth + 1 };
};
