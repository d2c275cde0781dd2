// The command line of `npm run fuzz`.
import { parseArgs } from "node:util";
import { compile } from "../../compile/compile.js";
import { withFault } from "../plant.js";
import { faults } from "./faults.js";
import { fuzz } from "./fuzz.js";

const USAGE = "Usage: npm run fuzz -- [--programs N] [--seed S] [--faults]";

function readPlan(): { programs: number; seed: number; plantsFaults: boolean } {
  const text = { type: "string" } as const;
  const { values } = parseArgs({ options: { programs: text, seed: text, faults: { type: "boolean" } } });
  const [programs, seed] = [Number(values.programs ?? 5000), Number(values.seed ?? 1)];
  if (!Number.isSafeInteger(programs) || !Number.isSafeInteger(seed)) throw new Error("N and S are whole numbers.");
  return { programs, seed, plantsFaults: values.faults === true };
}

let plan: ReturnType<typeof readPlan>;
try {
  plan = readPlan();
} catch (error) {
  console.error(`${(error as Error).message}\n${USAGE}`);
  process.exit(2);
}

if (plan.plantsFaults) {
  for (const fault of faults) {
    const compiler = new URL("../../compile/compile.js", import.meta.url).href;
    const { programs, difference } = await withFault(fault, compiler, async (url) =>
      fuzz((await import(url)).compile, plan.seed, plan.programs),
    );
    console.log(`${difference === undefined ? "MISSED" : "caught"} ${fault.name}, after ${programs} programs`);
    if (difference === undefined) process.exitCode = 1;
  }
} else {
  const { programs, compiled, skipped, runs, difference } = await fuzz(compile, plan.seed, plan.programs);
  console.log(
    `${programs} programs, with ${compiled} coroutines compiled and ${skipped} left, in ${runs} pairs of runs`,
  );
  console.log(difference ?? "No difference.");
  if (difference !== undefined) process.exitCode = 1;
}
