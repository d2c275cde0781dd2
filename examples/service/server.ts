// An HTTP service that does its work on a pool. Each request is a task with a context, a deadline and an abort.
import { AsyncLocalStorage } from "node:async_hooks";
import { once } from "node:events";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { CancelledError, type Coroutine, run, TimeoutError, timeout } from "rouse";
import { Pool } from "rouse/pool";

type Jobs = typeof import("./jobs.js");

const DEADLINE_MS = 10_000;

const requestId = new AsyncLocalStorage<string>();
const log = (text: string): void => console.log(`[${requestId.getStore() ?? "server"}] ${text}`);

/** Listens on a free port of the loopback address. */
export async function startService() {
  const pool = await Pool.startByName<Jobs>({
    module: new URL("./jobs.js", import.meta.url),
    workers: 2,
    maxPending: 100,
    killAfterMs: 1000,
    // A worker that is killed then takes no other request with it.
    jobsPerWorker: 1,
  });

  function* answer({ pathname, searchParams }: URL): Coroutine<[status: number, body: string]> {
    if (pathname !== "/primes" && pathname !== "/words") return [404, "no such path"];
    using permit = yield* pool.reserve();
    const job =
      pathname === "/primes"
        ? pool.spawnWith({ permit }, "countPrimes", Number(searchParams.get("below")))
        : pool.spawnWith({ permit }, "isWordList", searchParams.get("text") ?? "");
    try {
      return [200, String(yield* job.abortOnDrop())];
    } finally {
      if (job.state === "running") log("gives up its job");
    }
  }

  async function handle(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const disconnect = new AbortController();
    response.once("close", () => disconnect.abort());
    const deadlineMs = Math.min(Number(request.headers["x-deadline-ms"]) || Infinity, DEADLINE_MS);
    const work = timeout(deadlineMs, () => answer(new URL(request.url ?? "/", "http://service")));
    try {
      const [status, body] = await run(work, { signal: disconnect.signal });
      log(`answers ${status}`);
      response.writeHead(status).end(body);
    } catch (error) {
      if (error instanceof CancelledError) return log("has lost its client");
      log(error instanceof TimeoutError ? "has missed its deadline" : `has failed: ${error}`);
      response.writeHead(error instanceof TimeoutError ? 504 : 500).end();
    }
  }

  const server = createServer((request, response) => {
    void requestId.run(String(request.headers["x-request-id"] ?? "anonymous"), handle, request, response);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");

  return {
    port: (server.address() as AddressInfo).port,
    stats: () => pool.stats(),
    /** Takes no new connections, answers the requests that it has, and then stops the pool. */
    async stop(): Promise<void> {
      log("stops taking requests");
      await once(server.close(), "close");
      await pool.close();
      log("has stopped");
    },
  };
}
