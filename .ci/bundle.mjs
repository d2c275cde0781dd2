// Joins the compiled modules into the few files that ship: dist/lib for Node, and dist/lib/browser for everything else.
// Node takes milliseconds for each file and for each `#` specifier, and every worker of a pool pays that again. So each
// platform has its host built in. Every file has a source map.
import { readFileSync, rmSync } from "node:fs";
import { resolve } from "node:path";
import { rollup } from "rollup";
import { minify } from "terser";

const PRIORITY_QUEUE = "@datastructures-js/priority-queue";
const { imports } = JSON.parse(readFileSync("package.json", "utf8"));

/** The modules that the `exports` of package.json name. */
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
  "compile-runtime": "runtime/compile/runtime/index",
};

/** The same for those that only Node runs, and those that a thread starts with. */
const NODE_ENTRIES = {
  cli: "runtime/cluster/cli",
  compile: "runtime/compile/index",
  "compile-register": "runtime/compile/register",
  "compile-hooks": "runtime/compile/hooks",
  worker: "runtime/pool/worker/entry",
  "lazy-worker": "runtime/pool/worker/lazy-entry",
  "worker-library": "runtime/pool/worker/library",
  "node-boot": "runtime/host/node/boot",
};

/**
 * What several entries use, so that there is one copy of it. A module goes to the first chunk that matches its path.
 */
const CHUNKS = {
  "pool-core":
    /dist\/runtime\/(host\/\w+\/(threads|modules|flags|built-in|stdio|tsx)|pool\/(?!errors|index\.js|pool\.js|options|supervisor|portable|inspect\/inspector|parallel\/job-stream|submit\/permits))/,
  core: /^@|dist\/(src\/(util|future|task|time|stream|sync|flow\/errors|shared\/wake\/listener)|runtime\/(executor|diagnostics|pool\/errors|host\/(?!\w+\/(boot|files))))/,
  "shared-core": /dist\/src\/shared\/(?!index\.js)/,
  pool: /dist\/runtime\/pool\//,
  "cluster-core": /dist\/runtime\/cluster\/(?!index|cli)/,
  compiler: /dist\/runtime\/compile\/(?!index|plugins|register|hooks|runtime\/)/,
};

/** By entry: the modules that it loads. */
const graphs = new Map();

function loads(entry, path, getModuleInfo) {
  if (!graphs.has(entry)) {
    const graph = new Set([resolve(`dist/${entry}.js`)]);
    for (const id of graph) for (const imported of getModuleInfo(id).importedIds) graph.add(imported);
    graphs.set(entry, graph);
  }
  return graphs.get(entry).has(path);
}

/** On Node, what a worker starts with has files of its own, and so does the part of the core that a pool does not use. */
function chunkOf(platform, path, { getModuleInfo }) {
  if (path.endsWith("?boot") || /worker[/\\](lazy-)?entry/.test(path)) return undefined;
  const chunk = Object.keys(CHUNKS).find((name) => CHUNKS[name].test(path.replaceAll("\\", "/")));
  // `rouse/io` has a part of Node's host on every platform.
  if (platform !== "node") return /host[/\\]node/.test(path) ? undefined : chunk;
  if (loads(NODE_ENTRIES["lazy-worker"], path, getModuleInfo)) return chunk === "pool-core" ? "pool-base" : "base";
  return chunk === "core" && !loads(ENTRIES.pool, path, getModuleInfo) ? "library" : chunk;
}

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
 * No bundler can drop a method, so those that Rouse does not call are left out here.
 */
function priorityQueue() {
  const files = ["@datastructures-js/heap/src/heap.js", `${PRIORITY_QUEUE}/src/priorityQueue.js`];
  const text = files
    .map((file) => readFileSync(`node_modules/${file}`, "utf8"))
    .join("\n")
    .replace(/^(exports\.\w+ = \w+|const \{ Heap \} = require\(.*\));$/gm, "")
    .replace(/^ {2}(remove|contains|isValid|back|leaf|top|static \w+|\[Symbol\.iterator\])\(.*?^ {2}\}/gms, "")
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
    .replace(/^import \{ (.+) \} from ('\.\/.*');$/gm, (_, list, from) => {
      const specifiers = names(list).map(([name, local]) => `${name} as ${local}${isRare(name) ? "" : "$import"}`);
      return `import { ${specifiers.join(", ")} } from ${from};${constants(list, ([, local]) => `${local} = ${local}$import`)}`;
    })
    .replace(/^export \{ (.+) \};$/gm, (_, list) => {
      const specifiers = names(list).map(([local, name]) => `${isRare(local) ? local : `${name}$export`} as ${name}`);
      return `${constants(list, ([local, name]) => `${name}$export = ${local}`)} export { ${specifiers.join(", ")} };`;
    });
}

const compiledModules = (platform) => ({
  name: "compiled-modules",
  resolveId(specifier, importer) {
    // The first module of a worker under tsx must load nothing of the pool, so it gets copies of what it imports.
    if (/boot(\.js)?$/.test(importer) && specifier.startsWith(".")) return `${resolve(importer, "..", specifier)}?boot`;
    if (specifier.startsWith("#")) return resolve(imports[specifier][platform] ?? imports[specifier].default);
    if (specifier === PRIORITY_QUEUE) return specifier;
    return /^(node:|@nats-io\/)/.test(specifier) ? false : null;
  },
  renderChunk: (code) => ({ code: ownConstants(code), map: null }),
  load(id) {
    if (id === PRIORITY_QUEUE) return priorityQueue();
    const path = id.replace("?boot", "");
    return { code: markClassesPure(readFileSync(path, "utf8")), map: readFileSync(`${path}.map`, "utf8") };
  },
});

/**
 * Node parses these files as they are, on every thread, and short names save a sixth of that time. Functions and classes
 * keep theirs for stack traces, each statement keeps a line of its own, and nothing is rewritten. One character beyond
 * ASCII would make V8 keep a whole file at two bytes each.
 */
const shortNames = {
  name: "short-names",
  renderChunk: (code) =>
    minify(code, {
      module: true,
      compress: false,
      keep_fnames: true,
      keep_classnames: true,
      sourceMap: true,
      format: {
        ascii_only: true,
        semicolons: false,
        preserve_annotations: true,
        comments: /Permission is hereby granted/,
      },
    }),
};

async function bundle(platform, entries, dir) {
  const build = await rollup({
    input: Object.fromEntries(Object.entries(entries).map(([name, path]) => [name, `dist/${path}.js`])),
    plugins: [compiledModules(platform), platform === "node" && shortNames],
    // Every module is there because an entry needs it, and the code stays as it was written.
    treeshake: false,
    onwarn(warning) {
      throw new Error(warning.message);
    },
  });
  await build.write({
    dir,
    format: "es",
    banner: ({ name }) => (name === "cli" ? "#!/usr/bin/env node" : ""),
    sourcemap: true,
    chunkFileNames: "[name].js",
    minifyInternalExports: false,
    // Node 20 reads one level of imports after another.
    hoistTransitiveImports: platform === "node",
    onlyExplicitManualChunks: true,
    manualChunks: (path, graph) => chunkOf(platform, path, graph),
  });
}

rmSync("dist/lib", { recursive: true, force: true });
await bundle("browser", ENTRIES, "dist/lib/browser");
await bundle("node", { ...ENTRIES, ...NODE_ENTRIES }, "dist/lib");
