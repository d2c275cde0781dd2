// Holds the direction of imports between the folders. Biome finds cycles between files. Tests may import anything.
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, sep } from "node:path";

/** What each folder may import besides itself, as beginnings of paths or of specifiers. */
const ALLOWED = {
  "src/future": [],
  "src/time": ["src/future/"],
  // `for await` needs an executor, which package.json supplies under this name.
  "src/stream": ["src/future/", "src/time/", "#run"],
  "src/sync": ["src/future/", "src/time/", "src/stream/"],
  "src/shared": ["src/future/", "src/time/", "src/stream/", "src/sync/"],
  "src/flow": ["src/future/", "src/time/", "src/stream/", "src/sync/", "#run"],
  "runtime/host": ["node:", "src/future/async-context."],
  "runtime/executor": ["src/", "#host", "runtime/host/host.", "@datastructures-js/priority-queue"],
  "runtime/game": ["src/", "#host", "runtime/executor/"],
  "runtime/testing": ["src/", "#host", "runtime/executor/"],
  "runtime/pool": [
    "src/",
    "#host",
    "#threads",
    "runtime/host/host.",
    "runtime/host/worker.",
    "runtime/host/threads.",
    "runtime/executor/",
  ],
  "runtime/inspect": ["src/", "#host", "#files", "runtime/executor/", "runtime/pool/"],
  "runtime/io": ["src/", "node:", "runtime/host/node-"],
  "runtime/index.ts": ["src/", "runtime/executor/"],
};

/** Programs use the package as a user does, but for these, which examine its insides. */
const INSIDERS = ["bench/interleave/", "bench/soak/"];

const slashed = (path) => path.replaceAll(sep, "/");

function mayImport(file, target) {
  if (/^(examples|bench)\//.test(file)) {
    return !/^(src\/|runtime\/|#)/.test(target) || INSIDERS.some((folder) => file.startsWith(folder));
  }
  const folder = file.split("/", 2).join("/");
  return folder in ALLOWED && [`${folder}/`, ...ALLOWED[folder]].some((start) => target.startsWith(start));
}

for (const top of ["src", "runtime", "examples", "bench"]) {
  for (const file of readdirSync(top, { recursive: true }).map((path) => slashed(join(top, path)))) {
    if (!file.endsWith(".ts") || /\.(test|fixture)\.ts$/.test(file)) continue;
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
