// Runs the service on loopback against its own clients, some of which give it trouble, and stops it.
import { once } from "node:events";
import { get } from "node:http";
import { text } from "node:stream/consumers";
import { setTimeout as pause } from "node:timers/promises";
import { startService } from "./server.js";

const ENDLESS = "/primes?below=1e15";

const service = await startService();

async function ask(id: string, path: string, { deadlineMs = 0, signal = new AbortController().signal } = {}) {
  const headers = { "x-request-id": id, "x-deadline-ms": deadlineMs };
  const request = get({ host: "127.0.0.1", port: service.port, path, headers, signal, agent: false });
  try {
    const [response] = await once(request, "response");
    console.log(`${id} gets ${response.statusCode} ${await text(response)}`.trim());
  } catch (error) {
    if (!signal.aborted) throw error;
  }
}

async function until(condition: () => boolean): Promise<void> {
  while (!condition()) await pause(1);
}

/** Sends a request, and waits until its job has started. */
async function begin(...args: Parameters<typeof ask>): Promise<{ answered: Promise<void> }> {
  const { started } = service.stats();
  const answered = ask(...args);
  await until(() => service.stats().started > started);
  return { answered };
}

console.log("Three clients ask at once. Each log line has the context of its own request.");
await Promise.all([ask("ada", "/primes?below=100000"), ask("bob", "/primes?below=100"), ask("cyd", "/words?text=a,b")]);

console.log("\nOne asks for too much, and another hangs up. Both jobs stop by themselves.");
await ask("dee", ENDLESS, { deadlineMs: 100 });
const hangUp = new AbortController();
await begin("eve", ENDLESS, { signal: hangUp.signal });
hangUp.abort();
await until(() => service.stats().pending === 0);
console.log(`Workers killed: ${service.stats().deaths}`);

console.log("\nOne job is stuck in a regular expression. The other worker goes on, and the stuck one is replaced.");
await ask("fay", `/words?text=${"a".repeat(60)}!`, { deadlineMs: 500 });
await ask("gus", "/primes?below=1000");
await until(() => service.stats().pending === 0);
console.log(`Workers killed: ${service.stats().deaths}`);

console.log("\nThe service stops while a request is under way.");
const { answered } = await begin("hal", "/primes?below=2000000");
await Promise.all([service.stop(), answered]);
