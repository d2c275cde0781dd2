// Starts child.ts, and turns a crash or a hang into an answer.
import { fork } from "node:child_process";
import type { Measure, Reply, Variant } from "./child.js";

/** What the runtime at `url` can run. */
export function listVariants(url: string, timeoutMs: number): Promise<Reply<Variant[]>> {
  return ask(url, timeoutMs);
}

/** Nanoseconds per operation for each timed run, from a fresh process. */
export function measure(request: Measure, timeoutMs: number): Promise<Reply<number[]>> {
  return ask(request, timeoutMs);
}

function ask<T>(request: string | Measure, timeoutMs: number): Promise<Reply<T>> {
  return new Promise((resolve) => {
    const child = fork(new URL("./child.js", import.meta.url), [JSON.stringify(request)], {
      stdio: ["ignore", "ignore", "pipe", "ipc"],
    });
    let reply: Reply<T> | undefined;
    let stderr = "";
    const timer = setTimeout(() => {
      reply ??= { error: `no answer within ${timeoutMs / 1000} s (see --timeout)` };
      child.kill("SIGKILL");
    }, timeoutMs);
    child.stderr?.setEncoding("utf8").on("data", (text: string) => {
      stderr = (stderr + text).slice(-10_000);
    });
    child.on("message", (message) => {
      reply ??= message as Reply<T>;
    });
    child.on("error", (error) => {
      reply ??= { error: error.message };
    });
    child.on("close", (code, signal) => {
      clearTimeout(timer);
      const cause = /^[\w ]*error\b.*/im.exec(stderr)?.[0];
      resolve(reply ?? { error: `exited (${signal ?? code}) with no result${cause ? `: ${cause}` : ""}` });
    });
  });
}
