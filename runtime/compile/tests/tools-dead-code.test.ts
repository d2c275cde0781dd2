// What a bundler removes from plain coroutines, it has to remove from compiled ones.

import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { project } from "../../host/tests/project.fixture.js";
import { node, test } from "../../testing/tests/harness.fixture.js";

const SSR = "import.meta.env.SSR";

/** Bodies of coroutines. In each, `DEAD` becomes a wait for a module of its own, which the build makes unreachable. */
const BODIES: Record<string, string> = {
  if: `if (${SSR}) { yield* ready(); DEAD; }`,
  else: `if (!${SSR}) yield* ready(); else { yield* ready(); DEAD; }`,
  elseIf: `if (flag) yield* ready(); else if (${SSR}) { yield* ready(); DEAD; }`,
  and: `${SSR} && (yield* ready(), DEAD);`,
  or: `!${SSR} || (yield* ready(), DEAD);`,
  part: `if (flag && ${SSR}) { yield* ready(); DEAD; }`,
  negatedPart: `if (!(flag || !${SSR})) { yield* ready(); DEAD; }`,
  ternary: `log(${SSR} ? (yield* ready(), DEAD) : yield* ready(1));`,
  ternaryTest: `if (${SSR} ? flag : false) { yield* ready(); DEAD; }`,
  nullish: `import.meta.env.MODE ?? (yield* ready(), DEAD);`,
  while: `while (${SSR}) { yield* ready(); DEAD; }`,
  for: `for (; ${SSR}; DEAD) yield* ready();`,
  nested: `if (${SSR}) for (const a of [1]) try { yield* ready(); } finally { yield* ready(); DEAD; }`,
  mode: `if (import.meta.env.MODE === \`development\`) { yield* ready(); DEAD; }`,
  switch: `switch (import.meta.env.MODE) { case "development": yield* ready(); DEAD; break; default: yield* ready(); }`,
  nodeEnv: `if (process.env.NODE_ENV !== "production") { yield* ready(); DEAD; }`,
  defined: "if (__SERVER__) { yield* ready(); DEAD; }",
  definedMember: "if (BUILD.server) { yield* ready(); DEAD; }",
  definedOnGlobal: "if (global.__SERVER__) { yield* ready(); DEAD; }",
  either: `if ((flag && ${SSR}) || __SERVER__) { yield* ready(); DEAD; }`,
  literal: "if (false) { yield* ready(); DEAD; }",
  constant: "if (IS_SERVER) { yield* ready(); DEAD; }",
  variable: "if (neverSet) { yield* ready(); DEAD; }",
  destructured: "if (DEV) { yield* ready(); DEAD; }",
  alias: "if (env.SSR) { yield* ready(); DEAD; }",
  object: "if (FLAGS.server) { yield* ready(); DEAD; }",
  call: "if (isServer()) { yield* ready(); DEAD; }",
  local: `const server = ${SSR}; yield* ready(); if (server) { yield* ready(); DEAD; }`,
  localWithoutWait: `const server = ${SSR}; yield* ready(); if (server) LOAD;`,
  imported: "if (ON_SERVER) { yield* ready(); DEAD; }",
  afterReturn: `if (!${SSR}) return; yield* ready(); DEAD;`,
  afterWaitAndReturn: `if (!${SSR}) { yield* ready(); return; } yield* ready(); DEAD;`,
  afterElseIf: `if (flag) return; else if (!${SSR}) return; yield* ready(); DEAD;`,
  afterBlock: `{ yield* ready(); if (!${SSR}) return; } yield* ready(); DEAD;`,
  afterContinue: `for (const a of [1]) { if (!${SSR}) continue; yield* ready(); DEAD; }`,
  afterPlainReturn: "yield* ready(); return; yield* ready(); DEAD;",
  inner: `if (${SSR}) yield* (function* () { DEAD; })();`,
  innerAfterReturn: `if (!${SSR}) return; yield* (function* () { DEAD; })();`,
  helper: `const load = () => LOAD; yield* ready(); if (${SSR}) yield* future(load());`,
  hoistedHelper: `if (!${SSR}) return; yield* ready(); yield* load(); function* load() { DEAD; }`,
  topHelper: `if (${SSR}) { yield* ready(); yield* onlyOnServer(); }`,
};
const NAMES = [...Object.keys(BODIES), "unusedExport", "unusedConstant", "unusedClass"];

const fill = (name: string, code: string): string =>
  code.replace("DEAD", "yield* future(LOAD)").replace("LOAD", `import("./dead-${name}.js")`);

const FILES = {
  "package.json": '{ "type": "module" }',
  ...Object.fromEntries(NAMES.map((name) => [`dead-${name}.js`, `console.log("secret of ${name}.");`])),
  "flags.js": `export const ON_SERVER = ${SSR};`,
  "library.js": `import { future, ready } from "rouse";
    export function* used() { yield* ready(); }
    ${fill("unusedExport", "export function* unused() { yield* ready(); DEAD; }")}
    export class Used { *method() {} static *make() {} }
    export const constant = function* () {};
    ${fill("unusedClass", "export class Unused { static count = 0; *method() { yield* ready(); DEAD; } }")}
    ${fill("unusedConstant", "export const other = function* () { yield* ready(); DEAD; };")}`,
  "main.js": `import { blockOn, future, ready } from "rouse";
    import { ON_SERVER } from "./flags.js";
    import { constant, Used, used } from "./library.js";
    const IS_SERVER = ${SSR}, FLAGS = { server: false }, env = import.meta.env, { DEV } = import.meta.env;
    let neverSet = false;
    function isServer() { return ${SSR}; }
    ${fill("topHelper", "function* onlyOnServer() { DEAD; }")}
    const { log } = console;
    const coroutines = {
      ${Object.entries(BODIES)
        .map(([name, body]) => `*${name}(flag) { ${fill(name, body)} log("${name}"); },`)
        .join("\n")}
    };
    for (const coroutine of Object.values(coroutines)) for (const flag of [false, true]) blockOn(coroutine(flag));
    log([used, constant, Used.prototype.method, Used.make].map((fn) => fn.constructor.name).join());
    log("poll" in used(), "poll" in coroutines.if());`,
};

const DEFINE = {
  __SERVER__: "false",
  "BUILD.server": "false",
  "global.__SERVER__": "false",
  "process.env.NODE_ENV": '"production"',
};
const ENV = { SSR: false, DEV: false, MODE: "production" };
const ALL_DEFINED = JSON.stringify({
  ...DEFINE,
  "import.meta.env": JSON.stringify(ENV),
  ...Object.fromEntries(Object.entries(ENV).map(([key, value]) => [`import.meta.env.${key}`, JSON.stringify(value)])),
});

/** Each builds main.js into the folder `out`, with `plugins`. */
const BUILDS = {
  vite: `const { build } = await import("vite");
    await build({ logLevel: "error", plugins, define: ${JSON.stringify(DEFINE)}, build: { outDir: out, modulePreload: false,
      rollupOptions: { input: "main.js", output: { entryFileNames: "main.js" } } } });`,
  esbuild: `const { build } = await import("esbuild");
    await build({ logLevel: "error", entryPoints: ["main.js"], bundle: true, minify: true, format: "esm", platform: "node",
      define: ${ALL_DEFINED}, outdir: out, plugins });`,
  webpack: `const { default: webpack } = await import("webpack");
    const compiler = webpack({ entry: "./main.js", mode: "production", target: "node", experiments: { outputModule: true },
      output: { path: process.cwd() + "/" + out, filename: "main.js", module: true, chunkFormat: "module" },
      plugins: [...plugins, new webpack.DefinePlugin(${ALL_DEFINED})] });
    await new Promise((resolve, reject) =>
      compiler.run((error, stats) => (error || stats.hasErrors() ? reject(error ?? String(stats)) : resolve())));`,
};

function secretsIn(folder: string): string[] {
  const files = readdirSync(folder, { recursive: true, encoding: "utf8" }).filter((file) => /\.m?js$/.test(file));
  const text = files.map((file) => readFileSync(join(folder, file), "utf8")).join();
  return NAMES.filter((name) => text.includes(`secret of ${name}.`));
}

for (const [tool, build] of Object.entries(BUILDS)) {
  test(`${tool} removes the same dead code and unused exports with the compiler as without it`, async () => {
    const script = `import * as rouse from "rouse/compile";
      for (const [out, plugins] of [["plain", []], ["compiled", [rouse.${tool}()]]]) { ${build} }`;
    const packages = ["oxc-parser", "@jridgewell", "unplugin", tool];
    const cwd = project({ ...FILES, "build.js": script }, { packages });
    const built = await node(["build.js"], { cwd, timeout: 100_000 });
    assert.equal(built.code, 0, built.stderr);

    const kept = secretsIn(join(cwd, "plain"));
    assert.ok(!kept.includes("if") && kept.length < NAMES.length / 2, `The plain build keeps ${kept}`);
    assert.deepEqual(
      secretsIn(join(cwd, "compiled")).filter((name) => !kept.includes(name)),
      [],
    );

    const [plain, compiled] = await Promise.all(["plain", "compiled"].map((out) => node([`${out}/main.js`], { cwd })));
    assert.match(plain.stdout, /^if\n.*false false\n$/s, plain.stderr);
    assert.deepEqual(compiled, { ...plain, stdout: plain.stdout.replace("false false", "true true") });
  }, 120_000);
}

test.run();
