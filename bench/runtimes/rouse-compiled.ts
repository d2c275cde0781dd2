// Rouse with `rouse/compile`: the very source of rouse.ts, on the workloads that have coroutines in this process.
import "rouse/compile/register";
import type { Runtime } from "../harness/runtime.js";
import { installedVersion } from "../support/installed.js";
import type { WorkloadName } from "../workloads.js";

const { runtime: all } = await import("./rouse.js");

const NAMES: WorkloadName[] = [
  "yield-coroutines",
  "nested",
  "requests",
  "spawn-coroutines",
  "chained-spawn",
  "skynet",
  "ping-pong",
  "full-channel",
  "mutex",
  "heap-coroutines",
  "frame-groups",
  "garbage-coroutines",
];

/** That of the package. */
export const version: string | undefined = installedVersion("rouse");

/** The workloads on compiled coroutines. */
export const runtime: Runtime = Object.fromEntries(NAMES.map((name) => [name, all[name]]));
