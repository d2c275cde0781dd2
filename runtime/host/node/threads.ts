import { existsSync } from "node:fs";
import { availableParallelism } from "node:os";
import process from "node:process";
import { type MessagePort as NodePort, parentPort, receiveMessageOnPort, Worker } from "node:worker_threads";
import type { Printed, Threads } from "../threads.js";
import { load, locate } from "./modules.js";
import { afterOutput, watchOutput } from "./pending-output.js";
import { flowingStreams, print, redirect } from "./stdio.js";
import { findTsx } from "./tsx.js";

const isDeno = process.versions.deno !== undefined;
/** In a worker: the streams whose output goes with the pool's messages. */
let redirected: Printed["stream"][] = [];

const asNodePort = (port: MessagePort): NodePort => port as unknown as NodePort;
const exitError = (code: number): Error => new Error(`It exited with code ${code}.`);

/**
 * The URL of another of the files that Rouse ships. In a user's bundle there is none, and in a CommonJS bundle no
 * `import.meta` either.
 */
function ownFile(path: string): URL {
  try {
    const url = new URL(path, import.meta.url);
    if (existsSync(url)) return url;
  } catch {
    // The try block also keeps esbuild from warning about import.meta.
  }
  throw new Error(
    "Rouse has been bundled, so it cannot start workers from its own files. Bundle a worker file that calls " +
      'serve(jobs), and pass { jobs, createWorker } instead of module. Or mark "rouse" as external.',
  );
}

/** Threads for Node and Deno. */
export const threads: Threads = {
  losesMessages: false,

  cores: availableParallelism,

  locate,
  load,

  createWorker(module, preloaded, resourceLimits) {
    const entry = ownFile("worker.js");
    // Deno drops a message that comes before its listener, unless the worker's own file is still loading. It needs no
    // tsx.
    if (isDeno) return new Worker(entry, { resourceLimits });
    const boot = ownFile("node-boot.js");
    const plan = JSON.stringify([entry, module, findTsx(module, preloaded)]);
    // A worker inherits flags such as --input-type, under which Node refuses a file as its entry point. One that
    // starts with `eval` skips the modules of --import, and has `require` as a global.
    const source = `import { boot } from ${JSON.stringify(boot)}; await boot(...${plan});`;
    return new Worker(new URL(`data:text/javascript,${encodeURIComponent(source)}`), { resourceLimits });
  },

  adopt(workerLike, message, transfer, onDeath) {
    const worker = workerLike as Worker;
    let cause: unknown;
    worker.on("error", (error) => {
      cause ??= error;
    });
    worker.once("exit", (code) => onDeath(cause ?? exitError(code)));
    worker.postMessage({ rouse: message, redirected: isDeno ? [] : flowingStreams(worker) }, transfer as never[]);
    worker.unref();
  },

  print: (worker, printed, onConfirm) => print(worker as Worker, printed, onConfirm),

  terminate(worker) {
    worker.terminate();
  },

  dismiss() {},

  onFirstMessage(callback) {
    const port = parentPort;
    if (port === null) throw new Error("serve() belongs in a worker's file, which createWorker starts.");
    port.on("message", function onMessage(message) {
      if (message?.rouse === undefined) return;
      port.off("message", onMessage);
      redirected = message.redirected;
      callback(message.rouse);
    });
  },

  onDying(onDeath) {
    let uncaught: unknown;
    process.on("uncaughtExceptionMonitor", (error) => {
      const handled = process.listenerCount("uncaughtException") > 0 || process.hasUncaughtExceptionCaptureCallback?.();
      if (!handled) uncaught = error;
    });
    process.on("exit", function onExit(code) {
      onDeath(uncaught ?? exitError(code));
      if (uncaught !== undefined) return;
      // A later listener that throws would make process.exit throw, and leave the worker running after it was reaped.
      const listeners = process.listeners("exit");
      try {
        for (const listener of listeners.slice(listeners.indexOf(onExit) + 1)) listener.call(process, code);
      } finally {
        process.exit();
      }
    });
  },

  watchOutput(listener) {
    watchOutput(listener.writing);
    return redirect(redirected, listener.printed);
  },

  exit() {
    afterOutput(() => process.exit(0));
  },

  listen(port, onMessage) {
    asNodePort(port).on("message", onMessage).unref();
  },

  hangUp(port) {
    port.close();
  },

  receive(port) {
    return receiveMessageOnPort(asNodePort(port));
  },
};
