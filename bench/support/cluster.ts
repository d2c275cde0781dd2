// What the two sides of "cluster" share: a server, and a worker in a process of its own.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { NatsServer } from "../../examples/cluster/nats-server.js";

export { missing } from "../../examples/cluster/nats-server.js";

/** Starts the server, and then Node with `args`. That prints something when it is ready. */
export async function startCluster(
  args: (servers: string) => string[],
): Promise<{ servers: string; close(): Promise<void> }> {
  const server = await new NatsServer().start();
  const worker = spawn(process.execPath, args(server.url), { stdio: ["ignore", "pipe", "inherit"] });
  process.on("exit", () => worker.kill("SIGKILL"));
  await once(worker.stdout, "data");
  return {
    servers: server.url,
    close() {
      worker.kill("SIGKILL");
      return server.close();
    },
  };
}
