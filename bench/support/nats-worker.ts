// The bare client's worker. It runs each job on its main thread, and answers on a plain subject, which stores nothing.
import { jetstreamManager } from "@nats-io/jetstream";
import { connect } from "@nats-io/transport-node";
import { CLUSTER_JOBS } from "../workloads.js";

const client = await connect({ servers: process.argv[2], noAsyncTraces: true });
const manager = await jetstreamManager(client);
await manager.streams.add({ name: "jobs", subjects: ["jobs"], retention: "workqueue" });
await manager.consumers.add("jobs", { durable_name: "workers", ack_policy: "explicit", max_ack_pending: -1 });
const consumer = await manager.jetstream().consumers.get("jobs", "workers");
await consumer.consume({
  max_messages: CLUSTER_JOBS,
  callback(message) {
    const i = message.json<number>();
    client.publish("results", JSON.stringify([i, i + 1]));
    message.ack();
  },
});
console.log("ready");
