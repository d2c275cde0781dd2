// Rouse's side of "cluster". It loads the cluster only there, so that no other workload pays for it.
import { fileURLToPath } from "node:url";
import type { Runtime, Setup } from "../harness/runtime.js";
import { CLUSTER_JOBS } from "../workloads.js";
import { missing, startCluster } from "./cluster.js";
import { increment } from "./rouse-jobs.js";

const cluster: Setup = async ({ size }) => {
  const { Cluster } = await import("rouse/cluster");
  const module = fileURLToPath(new URL("./rouse-jobs.js", import.meta.url));
  const command = fileURLToPath(new URL("cli.js", import.meta.resolve("rouse")));
  const flags = ["--workers", "1", "--concurrency", `${CLUSTER_JOBS}`];
  const { servers, close } = await startCluster((servers) => [
    command,
    "worker",
    module,
    "--servers",
    servers,
    ...flags,
  ]);
  const cluster = await Cluster.connect({ servers, module });
  return {
    async run() {
      const results = await cluster.map(increment, Array(size).keys(), { concurrency: CLUSTER_JOBS });
      return results.reduce((sum, result) => sum + result, 0);
    },
    close: () => cluster.close().then(close),
  };
};

/** Nothing, where there is no server to start. */
export const clusterWorkloads: Runtime = missing === undefined ? { cluster } : {};
