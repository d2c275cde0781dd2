import { createRequire } from "node:module";
import { availableParallelism } from "node:os";
import { resolve } from "node:path";
import process from "node:process";
import { fileURLToPath, pathToFileURL } from "node:url";
import { type MessagePort as NodePort, parentPort, receiveMessageOnPort, Worker } from "node:worker_threads";
import type { Threads } from "./threads.js";

const asNodePort = (port: MessagePort): NodePort => port as unknown as NodePort;
const exitError = (code: number): Error => new Error(`It exited with code ${code}.`);

/** Threads for Node and Deno. */
export const threads: Threads = {
  cores: availableParallelism,

  locate(module) {
    // Two letters or more, since "C:" begins a path.
    return module instanceof URL || /^[a-z][a-z\d+.-]+:/i.test(module)
      ? String(module)
      : pathToFileURL(resolve(module)).href;
  },

  async load(url) {
    const namespace = await import(url);
    // Of a CommonJS module's exports, Node only names those that it can see without running the module.
    const commonJs = url.startsWith("file:") ? createRequire(url).cache?.[fileURLToPath(url)]?.exports : undefined;
    return commonJs === undefined || commonJs === namespace ? [namespace] : [{ ...commonJs }, namespace];
  },

  createWorker(resourceLimits) {
    // A worker inherits flags such as --input-type, under which Node refuses a file as its entry point.
    const entry = new URL("../pool/worker-entry.js", import.meta.url);
    return new Worker(`import(${JSON.stringify(entry)})`, { eval: true, resourceLimits });
  },

  adopt(workerLike, message, transfer, onDeath) {
    const worker = workerLike as Worker;
    let cause: unknown;
    worker.on("error", (error) => {
      cause ??= error;
    });
    worker.once("exit", (code) => onDeath(cause ?? exitError(code)));
    worker.postMessage(message, transfer as never[]);
    worker.unref();
  },

  onFirstMessage(callback) {
    if (parentPort === null) throw new Error("serve() belongs in a worker's file, which createWorker starts.");
    parentPort.once("message", callback);
  },

  onDying(lastWords) {
    let uncaught: unknown;
    process.on("uncaughtExceptionMonitor", (error) => {
      if (process.listenerCount("uncaughtException") === 0) uncaught = error;
    });
    process.once("exit", (code) => lastWords(uncaught ?? exitError(code)));
  },

  exit() {
    process.exit(0);
  },

  listen(port, onMessage) {
    asNodePort(port).on("message", onMessage).unref();
  },

  receive(port) {
    return receiveMessageOnPort(asNodePort(port));
  },
};
