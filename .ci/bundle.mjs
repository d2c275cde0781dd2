// Joins the compiled modules into the few files that ship, in dist/lib. Opening a file costs more than reading it, and
// every worker of a pool pays that again. The output keeps its names and comments, and has source maps.
import { readFileSync, rmSync } from "node:fs";
import { resolve } from "node:path";
import { rollup } from "rollup";

const PRIORITY_QUEUE = "@datastructures-js/priority-queue";
const { imports } = JSON.parse(readFileSync("package.json", "utf8"));

/** The modules that the `exports` and `imports` of package.json name, and those that a thread starts with. */
const ENTRIES = {
  rouse: "runtime/index",
  game: "runtime/game/index",
  pool: "runtime/pool/index",
  shared: "src/shared/index",
  flow: "src/flow/index",
  io: "runtime/io/index",
  inspect: "runtime/inspect/index",
  testing: "runtime/testing/index",
  cluster: "runtime/cluster/index",
  cli: "runtime/cluster/cli",
  compile: "runtime/compile/index",
  "compile-register": "runtime/compile/register",
  "compile-hooks": "runtime/compile/hooks",
  "compile-runtime": "runtime/compile/runtime/index",
  worker: "runtime/pool/worker/entry",
  "node-boot": "runtime/host/node/boot",
  ...Object.fromEntries(
    ["node", "browser"].flatMap((platform) =>
      ["host", "threads", "files"].map((part) => [`${platform}-${part}`, `runtime/host/${platform}/${part}`]),
    ),
  ),
};

/**
 * What several entries use, so that there is one copy of it. A module goes to the first chunk that matches its path.
 */
const CHUNKS = {
  core: /^@|dist\/(src\/(util|future|task|time|stream|sync)\/|src\/shared\/wake\/listener|runtime\/(executor|diagnostics)\/)/,
  "shared-core": /dist\/src\/(shared\/(?!index\.js)|flow\/errors)/,
  "cluster-core": /dist\/runtime\/cluster\/(?!index|cli)/,
  compiler: /dist\/runtime\/compile\/(?!index|plugins|register|hooks|runtime\/)/,
  "pool-core":
    /dist\/runtime\/pool\/(?!index\.js|pool\.js|options|supervisor|portable|worker\/entry|inspect\/inspector|parallel\/job-stream|submit\/permits)/,
};

/**
 * A user's bundler must keep a class with a computed key, since that might have an effect. It could drop an unused
 * module whole, but in a chunk only such a mark lets it drop the class. The mark keeps each line where the source map
 * has it.
 */
function markClassesPure(code) {
  return code.replace(/^(export )?class (\w+)( .*\n(?:(?: .*)?\n)*?)\}$/gm, (whole, exported = "", name, rest) =>
    /^ {4}(\[|static \w+ =)/m.test(rest)
      ? `${exported}const ${name} = /* @__PURE__ */ (() => class ${name}${rest}})();`
      : whole,
  );
}

/**
 * It is CommonJS, which Node takes longer to import than all of Rouse. So its two classes ship converted, with their licences.
 */
function priorityQueue() {
  const files = ["@datastructures-js/heap/src/heap.js", `${PRIORITY_QUEUE}/src/priorityQueue.js`];
  const text = files
    .map((file) => readFileSync(`node_modules/${file}`, "utf8"))
    .join("\n")
    .replace(/^(exports\.\w+ = \w+|const \{ Heap \} = require\(.*\));$/gm, "")
    .replace(/^class (\w+)(.*?)^\}/gms, "export const $1 = /* @__PURE__ */ (() => class $1$2})();");
  const licences = [PRIORITY_QUEUE, "@datastructures-js/heap"].map(
    (name) => `${name}\n\n${readFileSync(`node_modules/${name}/LICENSE`, "utf8")}`,
  );
  return `/*\n${licences.join("\n")}*/\n${text}`;
}

/**
 * V8 loads and checks an import, an export, or a declared function or class at each use, but folds any other constant into
 * optimised code. So each chunk works with constants of its own, which is worth a fifth of an await. Each line stays where
 * the source map has it. A function is no longer hoisted, so a module must declare one before it calls it while loading.
 */
function ownConstants(code) {
  const names = (list) => list.split(", ").map((entry) => [entry.split(" as ")[0], entry.split(" as ").at(-1)]);
  // Each constant costs a user's bundle some bytes, so what no poll calls does without.
  const isRare = (name) => /^(check(?!Result)|warn|show$|debugSettings|attach|keep|[A-Z_]+_OPTIONS)|Error$/.test(name);
  const constants = (list, declare) =>
    names(list)
      .map((pair) => (isRare(pair[0]) ? "" : ` const ${declare(pair)};`))
      .join("");
  return code
    .replace(/^(async )?function(\*?) ([\w$]+)\(/gm, "const $3 = $1function$2 (")
    .replace(/^class ([\w$]+)/gm, "const $1 = class $1")
    .replace(/^import \{ (.+) \} from ('(?:\.\/|#host).*');$/gm, (_, list, from) => {
      const specifiers = names(list).map(([name, local]) => `${name} as ${local}${isRare(name) ? "" : "$import"}`);
      return `import { ${specifiers.join(", ")} } from ${from};${constants(list, ([, local]) => `${local} = ${local}$import`)}`;
    })
    .replace(/^export \{ (.+) \};$/gm, (_, list) => {
      const specifiers = names(list).map(([local, name]) => `${isRare(local) ? local : `${name}$export`} as ${name}`);
      return `${constants(list, ([local, name]) => `${name}$export = ${local}`)} export { ${specifiers.join(", ")} };`;
    });
}

const DIAGRAM_SIGNS = { "─": "-", "│": "|", "▶": ">", "◀": "<" };

/** One character beyond ASCII makes V8 keep and scan a whole file at two bytes each. */
const toAscii = (code) =>
  code
    .replace(/^\/\/.*$/gm, (comment) => comment.replace(/[\u2500-\u25ff]/g, (sign) => DIAGRAM_SIGNS[sign] ?? "+"))
    .replaceAll("…", "\\u2026");

const compiledModules = {
  name: "compiled-modules",
  resolveId(specifier, importer) {
    // Each host gets a copy of what the two share, which saves a file.
    if (/host[/\\]browser/.test(importer) && /\/(real-time|edge)\.js$/.test(specifier))
      return `${resolve(importer, "..", specifier)}?browser`;
    // It is the same on every platform, and so is resolved now.
    if (specifier === "#run") return resolve(imports["#run"]);
    if (specifier === PRIORITY_QUEUE) return specifier;
    return /^(node:|#|@nats-io\/)/.test(specifier) ? false : null;
  },
  renderChunk: (code) => ({ code: toAscii(ownConstants(code)), map: null }),
  load(id) {
    if (id === PRIORITY_QUEUE) return priorityQueue();
    const path = id.replace("?browser", "");
    return { code: markClassesPure(readFileSync(path, "utf8")), map: readFileSync(`${path}.map`, "utf8") };
  },
};

const bundle = await rollup({
  input: Object.fromEntries(Object.entries(ENTRIES).map(([name, path]) => [name, `dist/${path}.js`])),
  plugins: [compiledModules],
  // Every module is there because an entry needs it, and the code stays as it was written.
  treeshake: false,
  onwarn(warning) {
    throw new Error(warning.message);
  },
});
rmSync("dist/lib", { recursive: true, force: true });
await bundle.write({
  dir: "dist/lib",
  format: "es",
  banner: ({ name }) => (name === "cli" ? "#!/usr/bin/env node" : ""),
  sourcemap: true,
  chunkFileNames: "[name].js",
  minifyInternalExports: false,
  hoistTransitiveImports: false,
  onlyExplicitManualChunks: true,
  manualChunks: (path) => Object.keys(CHUNKS).find((name) => CHUNKS[name].test(path.replaceAll("\\", "/"))),
});
