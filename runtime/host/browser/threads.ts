// Web Workers differ from Node's in three ways that matter here.
//
// - A message is lost if the worker's file is still at a top-level await. So the worker speaks first.
// - An uncaught error does not end a worker. So the worker says its last message, and halts until it is terminated.
// - There is no exit event. So a worker's death is reported by whatever terminates it.

import { performance } from "../real-clock.js";
import type { Threads } from "../threads.js";
import type { WorkerLike } from "../worker.js";

const LISTENING = "listening";

/** For each adopted worker that lives, who is told of its death. */
const deathListeners = new WeakMap<WorkerLike, (cause: unknown) => void>();

const isWorker = (): boolean => "DedicatedWorkerGlobalScope" in globalThis;

function end(worker: WorkerLike, cause: unknown = new Error("It was terminated.")): void {
  const onDeath = deathListeners.get(worker);
  deathListeners.delete(worker);
  worker.terminate();
  if (onDeath !== undefined) queueMicrotask(() => onDeath(cause));
}

/** Unlike `close()`, this lets neither the rest of the turn nor its microtasks run. */
function halt(): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);
}

function causeOf(event: Event): Error {
  if (event instanceof ErrorEvent) return new Error(`${event.message} (${event.filename}:${event.lineno})`);
  return new Error(
    'The worker\'s script did not load. Check its URL and its imports, pass { type: "module" } to new Worker, ' +
      "and serve it with the same Cross-Origin-Embedder-Policy header as the page.",
  );
}

/** Workers have no import maps, so a module that was loaded by its URL could not find the worker's copy of Rouse. */
function refuseModule(): never {
  throw new TypeError(
    "Pool.start: a browser cannot use module. Write a worker file that calls serve(jobs), and pass " +
      "{ jobs, createWorker }, where createWorker returns a new Worker on that file.",
  );
}

/** Nothing says which job the lost arguments were for. Left uncaught, this ends the worker, so that the job fails. */
function refuseMessage(): never {
  throw new Error(
    "A job's arguments could not be read on this thread. Pass only objects whose class exists both in " +
      "pages and in workers, or send their contents as plain data.",
  );
}

/** Threads for browsers. */
export const threads: Threads = {
  losesMessages: true,
  canKill: false,

  available: () =>
    typeof SharedArrayBuffer === "function" && typeof Worker === "function" && globalThis.crossOriginIsolated !== false,

  cores: () => navigator.hardwareConcurrency || 1,

  now: () => performance.timeOrigin + performance.now(),

  locate: refuseModule,
  load: refuseModule,
  workerFactory: () => refuseModule,

  adopt(workerLike, message, transfer, onDeath) {
    const worker = workerLike as Worker;
    deathListeners.set(worker, onDeath);
    worker.addEventListener("error", (event) => {
      event.preventDefault();
      end(worker, causeOf(event));
    });
    worker.addEventListener("message", function onMessage({ data }) {
      if (data?.rouse !== LISTENING) return;
      worker.removeEventListener("message", onMessage);
      worker.postMessage({ rouse: message }, transfer);
    });
  },

  print() {},
  watchOutput: () => () => {},

  terminate: end,
  dismiss: end,

  onFirstMessage(callback) {
    if (!isWorker()) {
      throw new Error("serve() belongs in a worker's file, which createWorker starts.");
    }
    addEventListener("message", function onMessage({ data }) {
      if (data?.rouse === undefined) return;
      removeEventListener("message", onMessage);
      callback(data.rouse);
    });
    postMessage({ rouse: LISTENING });
  },

  onDying(onDeath) {
    const die = (cause: unknown): void => {
      onDeath(cause);
      halt();
    };
    addEventListener("error", (event) => event.defaultPrevented || die(event.error ?? causeOf(event)));
    addEventListener("unhandledrejection", (event) => event.defaultPrevented || die(event.reason));
    // Nothing else would tell the pool.
    globalThis.close = () => die(new Error("It called close()."));
  },

  exit: halt,

  listen(port, onMessage) {
    port.onmessage = ({ data }) => onMessage(data);
    if (isWorker()) port.onmessageerror = refuseMessage;
  },

  hangUp() {},

  receive: () => undefined,
};
