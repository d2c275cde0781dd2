// Counts primes on two worker processes, and kills one of them on the way. Its jobs run again on the other.
import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { fileURLToPath } from "node:url";
import { Cluster } from "rouse/cluster";
import { countPrimes } from "./jobs.js";
import { missing, NatsServer } from "./nats-server.js";

const PARTS = 100;
const LENGTH = 50_000;
const PRIMES = 348_513;
const module = new URL("./jobs.js", import.meta.url);

/** Does what `npx rouse worker ./jobs.js` does on another machine. */
async function startWorker(servers: string): Promise<ChildProcess> {
  const command = fileURLToPath(new URL("cli.js", import.meta.resolve("rouse")));
  const flags = ["--servers", servers, "--workers", "1", "--concurrency", "2", "--ack-wait-ms", "2000"];
  const worker = spawn(process.execPath, [command, "worker", fileURLToPath(module), ...flags], {
    stdio: ["ignore", "pipe", "inherit"],
  });
  process.on("exit", () => worker.kill("SIGKILL"));
  await once(worker.stdout, "data");
  return worker;
}

if (missing !== undefined) {
  console.error(missing);
  process.exit(1);
}

const server = await new NatsServer().start();
const [doomed, survivor] = await Promise.all([startWorker(server.url), startWorker(server.url)]);
const cluster = await Cluster.connect({ servers: server.url, module });
console.log(`A server and two workers are running. Counting the primes below ${PARTS * LENGTH}, in ${PARTS} jobs.`);

// `map` asks for each item when there is room for its job.
function* parts(): Generator<{ start: number; length: number }> {
  for (let part = 0; part < PARTS; part++) {
    if (part === PARTS / 2 && doomed.kill("SIGKILL")) console.log("Halfway there, the first worker is killed.");
    yield { start: part * LENGTH, length: LENGTH };
  }
}

const results = await cluster.map(countPrimes, parts(), { concurrency: 8 });
const total = results.reduce((sum, { count }) => sum + count, 0);
const jobsOf = ({ pid }: ChildProcess): number => results.filter((result) => result.pid === pid).length;
console.log(`The first worker finished ${jobsOf(doomed)} jobs, and the second ${jobsOf(survivor)}.`);
console.log(`There are ${total} primes, which is ${total === PRIMES ? "right" : "wrong"}.`);
process.exitCode = total === PRIMES ? 0 : 1;

await cluster.close();
survivor.kill("SIGTERM");
await once(survivor, "exit");
await server.close();
