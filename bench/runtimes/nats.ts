// A work queue on the bare NATS client.
import { fileURLToPath } from "node:url";
import { jetstream } from "@nats-io/jetstream";
import { connect } from "@nats-io/transport-node";
import type { Runtime } from "../harness/runtime.js";
import { missing, startCluster } from "../support/cluster.js";
import { installedVersion } from "../support/installed.js";
import { CLUSTER_JOBS } from "../workloads.js";

/** That of the client. */
export const version: string | undefined = installedVersion("@nats-io/jetstream");

/** Without a server, it cannot run. */
export const unavailable: string | undefined = missing;

/** The one workload. */
export const runtime: Runtime = {
  async cluster({ size }) {
    const worker = fileURLToPath(new URL("../support/nats-worker.js", import.meta.url));
    const { servers, close } = await startCluster((servers) => [worker, servers]);
    const client = await connect({ servers, noAsyncTraces: true });
    const js = jetstream(client);
    const waiting = new Map<number, (result: number) => void>();
    client.subscribe("results", {
      callback(_, message) {
        const [i, result] = message.json<[number, number]>();
        waiting.get(i)?.(result);
        waiting.delete(i);
      },
    });
    return {
      async run() {
        let [next, sum] = [0, 0];
        async function lane(): Promise<void> {
          for (let i = next++; i < size; i = next++) {
            const answered = new Promise<number>((resolve) => waiting.set(i, resolve));
            await js.publish("jobs", JSON.stringify(i));
            const result = await answered;
            sum += result;
          }
        }
        await Promise.all(Array.from({ length: CLUSTER_JOBS }, lane));
        return sum;
      },
      close: () => client.close().then(close),
    };
  },
};
