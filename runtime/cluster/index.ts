// The exports of "rouse/cluster".

export { Cluster, type ClusterJobOptions, type ClusterOptions } from "./cluster.js";
export type { ConnectionOptions } from "./connection.js";
export type { Topic } from "./topic.js";
export { ClusterWorker, type ClusterWorkerOptions } from "./worker.js";
