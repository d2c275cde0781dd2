// A program that imports a pool, starts it and has one job answered. It prints the nanoseconds and the answer.
import type { StartPool } from "./pools.js";

const [name, workers] = process.argv.slice(2);
const began = performance.now();
const { start }: { start: StartPool } = await import(`./${name}-pool.js`);
const pool = await start(Number(workers));
const answer = await pool.sender("increment")(0);
// Stopping a pool whose other workers are still starting is no part of this, and not every pool can.
process.stdout.write(JSON.stringify([(performance.now() - began) * 1e6, answer]), () => process.exit());
