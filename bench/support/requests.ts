// What the workloads about requests share between runtimes.
import { execFileSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import type { Runtime } from "../harness/runtime.js";
import { CLIENTS } from "../workloads.js";

/** Answers request number `index`. */
export type Handler = (index: number) => Promise<number>;

/** Makes requests, counted from 0, for as long as `more` says so. Returns how many, and the sum of the answers. */
export async function makeRequests(handle: Handler, more: (made: number) => boolean): Promise<[number, number]> {
  let [made, sum] = [0, 0];
  async function client(): Promise<void> {
    while (more(made)) {
      const answer = await handle(made++);
      sum += answer;
    }
  }
  await Promise.all(Array.from({ length: CLIENTS }, client));
  return [made, sum];
}

/** `handle` is the export of `${name}-requests.ts`. */
export function requestWorkloads(name: string, handle: Handler): Runtime {
  const program = fileURLToPath(new URL("./cold-start.js", import.meta.url));
  return {
    requests: ({ size }) => ({ run: async () => (await makeRequests(handle, (made) => made < size))[1] }),
    "cold-start": () => {
      let [ns, made, sum] = [0, 0, 0];
      return {
        run() {
          [ns, made, sum] = JSON.parse(execFileSync(process.execPath, [program, name], { encoding: "utf8" }));
          return Number(sum === (made * (made + 1)) / 2);
        },
        figure: () => ns / made,
      };
    },
  };
}
