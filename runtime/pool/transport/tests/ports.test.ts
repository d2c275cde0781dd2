import assert from "node:assert/strict";
import { MessageChannel, receiveMessageOnPort } from "node:worker_threads";
import { test } from "../../../testing/tests/harness.fixture.js";
import { SharedState } from "../../shared/shared-state.js";
import { Ports } from "../ports.js";

test("messages keep their order when a listener has taken one and not yet delivered it, as on Deno", () => {
  const sharedState = SharedState.create({ workers: 1, mainSlots: 2, workerSlots: 2 });
  const { port1, port2 } = new MessageChannel();
  const [main, worker] = [0, 1].map((thread) => new Ports(sharedState, thread, () => {}));
  main.connect(1, 0, port1 as unknown as MessagePort);
  worker.connect(0, 0, port2 as unknown as MessagePort);
  const seen: number[] = [];
  main.on("credit", ({ id }) => seen.push(id));

  for (const id of [1, 2, 3]) worker.send(0, "credit", { id, count: 1 });
  const taken = receiveMessageOnPort(port1)!.message;
  main.drain();
  port1.emit("message", taken);
  worker.send(0, "credit", { id: 4, count: 1 });
  main.drain();
  assert.deepEqual(seen, [1, 2, 3, 4]);
});

test("either kind of result is delivered when a listener has held it until after its worker's death", () => {
  const sharedState = SharedState.create({ workers: 1, mainSlots: 2, workerSlots: 2 });
  const { port1 } = new MessageChannel();
  const main = new Ports(sharedState, 0, () => {});
  const kinds = ["result", "resultNatives", "ready"] as const;
  const heard: string[] = [];
  for (const kind of kinds) main.on(kind, () => void heard.push(kind));
  main.connect(1, 0, port1 as unknown as MessagePort);
  main.disconnect(1);
  for (const [number, kind] of kinds.entries()) port1.emit("message", [kind, {}, number]);
  assert.deepEqual(heard, ["result", "resultNatives"]);
});

test.run();
