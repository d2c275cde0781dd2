// A plain Worker, with no pool: for each message it runs an export of waiting.fixture.ts, and posts the result.
import { parentPort, workerData } from "node:worker_threads";
import { blockOn, run } from "rouse";
import * as shared from "rouse/shared";
import * as work from "./waiting.fixture.js";

function mapParts(value: any, convert: (part: any) => unknown): unknown {
  if (Array.isArray(value)) return value.map(convert);
  if (value?.constructor !== Object) return value;
  return Object.fromEntries(Object.entries(value).map(([key, part]) => [key, convert(part)]));
}

/** Replaces each shared object with its buffer and the name of its class. */
export function pack(value: any): any {
  const kind = value?.constructor?.name;
  return kind in shared ? { kind, buffer: value.buffer } : mapParts(value, pack);
}

function unpack(value: any): any {
  return value?.kind in shared ? (shared as any)[value.kind].from(value.buffer) : mapParts(value, unpack);
}

parentPort?.on("message", async ({ name, args }) => {
  const coroutine = (work as any)[name](...unpack(args));
  parentPort!.postMessage(workerData === "run" ? await run(coroutine) : blockOn(coroutine));
});
