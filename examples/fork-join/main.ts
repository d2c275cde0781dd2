// One job splits itself in halves, again and again, and work stealing spreads the halves over the cores.
import { Pool } from "rouse/pool";
import { countPrimes } from "./jobs.js";

const LIMIT = 2_000_000;

const pool = await Pool.start({ module: new URL("./jobs.js", import.meta.url) });
const primes = await pool.spawn(countPrimes, 0, LIMIT);
console.log(`There are ${primes} primes below ${LIMIT}.`);
for (const [index, { jobs, steals }] of pool.stats().workers.entries()) {
  console.log(`Worker ${index} ran ${jobs} jobs and stole ${steals}.`);
}
await pool.close();
