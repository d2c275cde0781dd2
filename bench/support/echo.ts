// The echo workloads. The clients are the same for every server, and have a thread of their own.
import { once } from "node:events";
import { Worker } from "node:worker_threads";
import type { Runtime, Setup } from "../harness/runtime.js";
import { ECHO_BYTES } from "../workloads.js";

/** Starts a server on 127.0.0.1, without Nagle's algorithm, that sends back all that it gets. */
export type StartEchoServer = () => Promise<{ port: number; stop(): unknown }>;

function echo(start: StartEchoServer, bytes: number): Setup {
  return async ({ size }) => {
    const { port, stop } = await start();
    const clients = new Worker(new URL("./echo-clients.js", import.meta.url), { workerData: { port, bytes } });
    await once(clients, "message");
    return {
      async run() {
        clients.postMessage(size);
        return (await once(clients, "message"))[0];
      },
      async close() {
        await clients.terminate();
        await stop();
      },
    };
  };
}

/** Both echo workloads, on one server or on several by name. */
export function echoWorkloads(servers: StartEchoServer | Record<string, StartEchoServer>): Runtime {
  const named = Object.entries(typeof servers === "function" ? { "": servers } : servers);
  const setups = (bytes: number) => Object.fromEntries(named.map(([name, start]) => [name, echo(start, bytes)]));
  return { echo: setups(ECHO_BYTES.echo), "echo-64kb": setups(ECHO_BYTES["echo-64kb"]) };
}
