// The exports of "rouse/cluster".

export { Cluster, type ClusterJobOptions, type ClusterOptions } from "./cluster.js";
export type { ConnectionOptions, Topic } from "./types.js";
export { ClusterWorker, type ClusterWorkerOptions } from "./worker.js";
