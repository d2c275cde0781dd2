// Records what two workers do with a few fork-join jobs, and writes a timeline of it.
import { all, run, sleep } from "rouse";
import { defaultExecutor, Tracer } from "rouse/inspect";
import { Pool } from "rouse/pool";
import { countPrimes } from "../fork-join/jobs.js";

const LIMITS = [200_000, 400_000, 600_000];

const pool = await Pool.start({ module: new URL("../fork-join/jobs.js", import.meta.url), workers: 2 });
const tracer = new Tracer();
tracer.attach(defaultExecutor());
await tracer.attach(pool);

const counts = await run(
  all(LIMITS.map((limit, index) => sleep(40 * index).andThen(() => pool.spawn(countPrimes, 0, limit)))),
  { name: "requests" },
);

tracer.stop();
await tracer.save("trace.json");
await pool.close();
for (const [index, limit] of LIMITS.entries()) console.log(`There are ${counts[index]} primes below ${limit}.`);
console.log("Wrote trace.json. Open it at https://ui.perfetto.dev, or in the Performance panel of Chrome's DevTools.");
