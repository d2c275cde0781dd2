// Holds the direction of imports between the folders. Biome finds cycles between files. Tests may import anything.
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, sep } from "node:path";

const UP_TO_TASK = ["src/util/", "src/future/", "src/time/", "src/task/"];

/** What each folder may import besides itself, as beginnings of paths or of specifiers. */
const ALLOWED = {
  // A wait list holds wakers.
  "src/util": ["src/future/poll."],
  // Futures and timers know the types of their task and of its runtime.
  "src/future": ["src/util/", "src/task/task.", "src/task/runtime."],
  "src/task": UP_TO_TASK,
  "src/time": ["src/util/", "src/future/", "src/task/task."],
  // `for await` and pipelines need the default executor, which package.json supplies under this name.
  "src/stream": [...UP_TO_TASK, "#run"],
  "src/sync": [...UP_TO_TASK, "src/stream/"],
  "src/shared": [...UP_TO_TASK, "src/stream/", "src/sync/"],
  "src/flow": [...UP_TO_TASK, "src/stream/", "src/sync/", "#run"],
  "runtime/host": ["node:", "src/task/async-context."],
  "runtime/executor": [
    "src/",
    "#host",
    "runtime/host/real-clock.",
    "runtime/host/host.",
    // The one door to the diagnostics, and the type of their options.
    "runtime/diagnostics/debug/switch.",
    "runtime/diagnostics/debug/diagnostic.",
    "@datastructures-js/priority-queue",
  ],
  "runtime/diagnostics": ["src/", "#host", "runtime/host/real-clock.", "runtime/executor/"],
  "runtime/game": [
    "src/",
    "#host",
    "runtime/host/real-clock.",
    "runtime/executor/",
    "runtime/diagnostics/",
    "@datastructures-js/priority-queue",
  ],
  "runtime/testing": [
    "src/",
    "#host",
    "runtime/host/real-clock.",
    "runtime/executor/",
    "runtime/diagnostics/",
    "runtime/game/game-loop.",
  ],
  "runtime/pool": [
    "src/",
    "#host",
    "runtime/host/real-clock.",
    "#threads",
    ...["host.", "threads.", "worker."].map((file) => `runtime/host/${file}`),
    "runtime/executor/",
    "runtime/diagnostics/",
  ],
  "runtime/inspect": [
    "src/",
    "#host",
    "runtime/host/real-clock.",
    "#files",
    "runtime/executor/",
    "runtime/diagnostics/",
    "runtime/pool/",
  ],
  "runtime/io": ["src/", "node:", "runtime/host/node/"],
  "runtime/compile": [
    "src/util/",
    "src/future/",
    "node:",
    "oxc-parser",
    "unplugin",
    "esbuild",
    "@jridgewell/sourcemap-codec",
  ],
  "runtime/cluster": [
    "src/",
    "node:",
    "#threads",
    "@nats-io/",
    "runtime/executor/",
    "runtime/diagnostics/",
    "runtime/pool/",
  ],
  "runtime/verify": [""],
  "runtime/index.ts": ["src/", "runtime/executor/", "runtime/diagnostics/"],
};

const slashed = (path) => path.replaceAll(sep, "/");

function mayImport(file, target) {
  // Programs use the package as a user does.
  if (/^(examples|bench)\//.test(file)) return !/^(src\/|runtime\/|#)/.test(target);
  const folder = file.split("/", 2).join("/");
  return folder in ALLOWED && [`${folder}/`, ...ALLOWED[folder]].some((start) => target.startsWith(start));
}

for (const top of ["src", "runtime", "examples", "bench"]) {
  for (const file of readdirSync(top, { recursive: true }).map((path) => slashed(join(top, path)))) {
    if (!file.endsWith(".ts") || file.includes("/tests/")) continue;
    const imports = readFileSync(file, "utf8").matchAll(
      /(?:^import |^(?:import|export|\}).* from |\bimport\()"([^"]+)"/gm,
    );
    for (const [, specifier] of imports) {
      if (mayImport(file, specifier.startsWith(".") ? slashed(join(dirname(file), specifier)) : specifier)) continue;
      console.error(`${file} may not import ${specifier}. The rules are in .ci/imports.mjs.`);
      process.exitCode = 1;
    }
  }
}
