// A program that imports a runtime and makes requests for a moment. It prints the nanoseconds, the count and the sum.
import { COLD_MS } from "../workloads.js";
import { type Handler, makeRequests } from "./requests.js";

const began = performance.now();
const { handle }: { handle: Handler } = await import(`./${process.argv[2]}-requests.js`);
const totals = await makeRequests(handle, (made) => made === 0 || performance.now() - began < COLD_MS);
console.log(JSON.stringify([(performance.now() - began) * 1e6, ...totals]));
