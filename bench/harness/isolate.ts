// Starts child.ts, and turns a crash or a hang into an answer.
import { fork } from "node:child_process";
import type { Description, Measure, Reply } from "./child.js";

/** How the processes are run. */
export interface Isolation {
  /** The Node binary. */
  node: string;
  /** How long each request may take. */
  timeoutMs: number;
}

/** What the runtime at `url` is, and what it can run. */
export async function describe(url: string, isolation: Isolation): Promise<Reply<Description>> {
  return (await ask<Description>([url], isolation))[0];
}

/** For each request, the figure of each timed run. They share a fresh process, which is replaced after a failure. */
export async function measure(requests: Measure[], isolation: Isolation): Promise<Reply<number[]>[]> {
  const replies: Reply<number[]>[] = [];
  while (replies.length < requests.length) {
    replies.push(...(await ask<number[]>(requests.slice(replies.length), isolation)));
  }
  return replies;
}

/** The replies up to and including the first error. */
function ask<T>(requests: (string | Measure)[], { node, timeoutMs }: Isolation): Promise<Reply<T>[]> {
  return new Promise((resolve) => {
    const child = fork(new URL("./child.js", import.meta.url), [JSON.stringify(requests)], {
      execPath: node,
      stdio: ["ignore", "ignore", "pipe", "ipc"],
    });
    const replies: Reply<T>[] = [];
    const record = (reply: Reply<T>): void => {
      if (replies.length < requests.length && !replies.some((earlier) => "error" in earlier)) replies.push(reply);
    };
    let stderr = "";
    const timer = setTimeout(() => {
      record({ error: `no answer within ${timeoutMs / 1000} s (see --timeout)` });
      child.kill("SIGKILL");
      // A process that the child started may hold the pipe open.
      child.stderr?.destroy();
    }, timeoutMs);
    child.stderr?.setEncoding("utf8").on("data", (text: string) => {
      stderr = (stderr + text).slice(-10_000);
    });
    child.on("message", (message) => {
      record(message as Reply<T>);
      timer.refresh();
    });
    child.on("error", (error) => record({ error: error.message }));
    child.on("close", (code, signal) => {
      clearTimeout(timer);
      const cause = /^[\w ]*error\b.*/im.exec(stderr)?.[0];
      record({ error: `exited (${signal ?? code}) with no result${cause ? `: ${cause}` : ""}` });
      resolve(replies);
    });
  });
}
