// npm run soak -- --seconds N [--seed S] [--stall-seconds T]

import { randomInt } from "node:crypto";
import { parseArgs } from "node:util";
import { WORKERS } from "./cells.js";
import { type Plan, soak } from "./soak.js";

const USAGE = "Usage: npm run soak -- --seconds N [--seed S] [--stall-seconds T]";

function readPlan(): Plan {
  const text = { type: "string" } as const;
  const { values } = parseArgs({ options: { seconds: text, seed: text, "stall-seconds": text } });
  const read = (name: keyof typeof values, fallback: number): number => {
    const value = Number(values[name] ?? fallback);
    if (Number.isFinite(value) && value > 0) return value;
    throw new RangeError(`--${name} must be a number above 0, not "${values[name]}".`);
  };
  const seed = read("seed", randomInt(1, 2 ** 31));
  if (!Number.isSafeInteger(seed)) throw new RangeError(`--seed must be a whole number, not "${values.seed}".`);
  return { seconds: read("seconds", 60), seed, stallSeconds: read("stall-seconds", 60), log: console.log };
}

let plan: Plan;
try {
  plan = readPlan();
} catch (error) {
  console.error(`${(error as Error).message}\n${USAGE}`);
  process.exit(2);
}

console.log(`Soaking ${WORKERS} workers for ${plan.seconds} s with --seed ${plan.seed}`);
const faults = await soak(plan);
for (const fault of faults) console.log(`FAULT ${fault}`);
console.log(`${faults.length} faults with --seed ${plan.seed}`);
process.exitCode = faults.length > 0 ? 1 : 0;
