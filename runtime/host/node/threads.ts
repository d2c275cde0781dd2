import { type MessagePort as NodePort, parentPort, receiveMessageOnPort, Worker } from "node:worker_threads";
import type { Printed, Threads } from "../threads.js";
import type { ResourceLimits } from "../worker.js";
import { builtIn, fs } from "./built-in.js";
import { nodeFlags } from "./flags.js";
import { load, locate } from "./modules.js";
import { afterOutput, watchOutput } from "./pending-output.js";
import { flowingStreams, print, redirect } from "./stdio.js";
import { findTsx, preloads } from "./tsx.js";

const isDeno = process.versions.deno !== undefined;
const isNode = !isDeno && process.versions.bun === undefined;
/** In a worker: the streams whose output goes with the pool's messages. */
let redirected: Printed["stream"][] = [];

const asNodePort = (port: MessagePort): NodePort => port as unknown as NodePort;
const exitError = (code: number): Error => new Error(`It exited with code ${code}.`);

// Webpack and Turbopack define these in each module. Both leave `import.meta.url` pointing into node_modules.
declare const __webpack_require__: unknown;
declare const __turbopack_context__: unknown;

/** Turbopack takes over `new Worker`, and then starts only the files that it has bundled. */
const inTurbopack = typeof __turbopack_context__ !== "undefined";
/** Both take over `import()` and `new URL(path, import.meta.url)` in the same way. */
const bundlerLoadsModules = inTurbopack || typeof __webpack_require__ !== "undefined";

function refuseBundle(options?: ErrorOptions): never {
  throw new Error(
    "Rouse has been bundled, so it cannot load module or start workers from its own files. Bundle a worker file that " +
      'calls serve(jobs), and pass { jobs, createWorker } instead of module. Or mark "rouse" as external (in Next.js, ' +
      'with serverExternalPackages: ["rouse"]), and pass the path of a jobs module that is not bundled to Pool.startByName.',
    options,
  );
}

/**
 * The URL of another of the files that Rouse ships. What lies beside a user's bundle is the user's, and a CommonJS
 * bundle has no `import.meta`.
 */
function ownFile(path: string): URL {
  try {
    const here = new URL(import.meta.url);
    const url = new URL(path, here);
    if (here.pathname.endsWith("/lib/pool-base.js") && fs.existsSync(url) && !inTurbopack) return url;
  } catch {
    // The try block also keeps esbuild from warning about import.meta.
  }
  return refuseBundle();
}

/** The flags of V8 that apply to every thread, whatever one of its `resourceLimits` says. */
const OVERRIDES = {
  maxOldGenerationSizeMb: /^--max[-_](old[-_]space[-_]size([-_]percentage)?|heap[-_]size)$/,
  maxYoungGenerationSizeMb: /^--max[-_](semi[-_]space|heap)[-_]size$/,
};

function warnOfOverrides(limits: ResourceLimits): void {
  for (const [name, pattern] of Object.entries(OVERRIDES)) {
    const flag = Reflect.get(limits, name) && nodeFlags().find((word) => pattern.test(word));
    if (!flag) continue;
    console.warn(
      `Rouse: Node was started with ${flag}, which applies to every thread and overrides resourceLimits.${name}. ` +
        "To limit the workers, remove that flag from the command and from NODE_OPTIONS.",
    );
  }
}

/**
 * Whether a worker can `require` one of Rouse's modules at any moment. An older Node, or one with a loader, reads modules
 * over several turns, and `require` fails in the middle of that.
 */
function loadsSynchronously(): boolean {
  const { versions, features } = process;
  return isNode && Number.parseInt(versions.node, 10) >= 26 && features.require_module && preloads().length === 0;
}

function entryFor(module: string, preloaded: boolean): URL {
  const entry = ownFile("worker.js");
  // Deno drops a message that comes before its listener, unless the worker's own file is still loading. It needs no
  // tsx.
  if (isDeno) return entry;
  const tsx = findTsx(module, preloaded);
  // A worker inherits flags such as --input-type, under which Node refuses a file as its entry point. One that
  // starts with `eval` skips the modules of --import, and has `require` as a global.
  const source =
    tsx === undefined
      ? `import ${JSON.stringify(loadsSynchronously() ? ownFile("lazy-worker.js") : entry)};`
      : `import { boot } from ${JSON.stringify(ownFile("node-boot.js"))}; await boot(...${JSON.stringify([entry, module, tsx])});`;
  return new URL(`data:text/javascript,${encodeURIComponent(source)}`);
}

type Env = Record<string, string | undefined>;

/** Node would turn the others into the text "undefined". */
const definedIn = (env: Env): Env => Object.fromEntries(Object.entries(env).filter(([, value]) => value !== undefined));

/** The variables that have changed since `earlier`, with their values then. */
function changesBackTo(earlier: Env): [name: string, value: string | undefined][] {
  const names = Object.keys({ ...earlier, ...process.env });
  return names.filter((name) => process.env[name] !== earlier[name]).map((name) => [name, earlier[name]]);
}

/** Threads for Node and Deno. */
export const threads: Threads = {
  losesMessages: false,
  canKill: !isDeno,

  available: () => typeof SharedArrayBuffer === "function" && process.permission?.has("worker") !== false,

  cores: () => builtIn("node:os").availableParallelism(),

  // Only Node counts the uptime of each thread from the start of the process.
  now: () => (isNode ? process.uptime() * 1000 : performance.timeOrigin + performance.now()),

  locate(module) {
    if (!(module instanceof URL) || URL.canParse(module.href)) return locate(module);
    if (bundlerLoadsModules) refuseBundle();
    throw new TypeError(
      `Pool.start: a bundler has turned the URL of module into that of an asset, ${module.href}. ` +
        "Pass the path of the jobs module as a string.",
    );
  },

  load: (url) => (bundlerLoadsModules ? load(url).catch((cause) => refuseBundle({ cause })) : load(url)),

  workerFactory(module, preloaded, { resourceLimits, env, argv, workerData }) {
    const options = {
      resourceLimits,
      env: env && definedIn(env),
      // Node lists no script for a worker that starts from a data: URL, and a user's arguments begin after that.
      argv: argv && (isDeno ? [...argv] : ["rouse", ...argv]),
      workerData,
    };
    let entry: URL | undefined;
    let inherited: Env | undefined;
    return () => {
      if (entry === undefined && resourceLimits !== undefined && !isDeno) warnOfOverrides(resourceLimits);
      entry ??= entryFor(module, preloaded);
      const worker = new Worker(entry, options);
      // Given as `env`, it would make Node refuse each flag in NODE_OPTIONS that is meant for the whole process.
      if (inherited !== undefined) worker.postMessage({ rouseEnv: changesBackTo(inherited) });
      // Deno would ask for a permission.
      else if (env === undefined && !isDeno) inherited = { ...process.env };
      return worker;
    };
  },

  adopt(workerLike, message, transfer, onDeath) {
    const worker = workerLike as Worker;
    let cause: unknown;
    worker.on("error", (error) => {
      cause ??= error;
    });
    worker.once("exit", (code) => {
      // Deno emits this inside `terminate`, whose caller is not ready to hear of the death.
      if (isDeno) void Promise.resolve().then(() => onDeath(cause ?? exitError(code)));
      // A tick later Node has unpiped the worker's streams, and what it printed last would be lost.
      else onDeath(cause ?? exitError(code));
    });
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
      for (const [name, value] of message?.rouseEnv ?? []) {
        if (value === undefined) delete process.env[name];
        else process.env[name] = value;
      }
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
