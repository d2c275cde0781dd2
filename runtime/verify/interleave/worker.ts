// A worker of the explorer. It replaces its own `Atomics`, so the code under test runs exactly as it is shipped.
import { parentPort, workerData } from "node:worker_threads";
import type { Control } from "./control.js";
import { loadScenario } from "./discover.js";
import { Player } from "./player.js";

const OPERATIONS = "add and compareExchange exchange load notify or store sub wait waitAsync xor".split(" ");

const { control, index } = workerData as { control: Control; index: number };
let player: Player | undefined;

for (const name of OPERATIONS) {
  const real = Reflect.get(Atomics, name);
  Reflect.set(Atomics, name, (words: Int32Array, at: number, ...operands: number[]) => {
    const perform = () => real(words, at, ...operands);
    return player?.shares(words) ? player.step(name, perform, words, at, operands) : perform();
  });
}

parentPort?.on("message", async ({ url, name, shared }: { url: string; name: string; shared: unknown }) => {
  player = new Player(control, await loadScenario(url, name), shared, index);
  parentPort?.postMessage("ready");
  player.serve();
  player = undefined;
});
