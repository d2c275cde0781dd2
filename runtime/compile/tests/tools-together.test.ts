// The compiler beside a project's other tools: type checkers, coverage and a dev server. Also which files it chooses.

import assert from "node:assert/strict";
import { cpSync, readFileSync, renameSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { createServer } from "vite";
import { project } from "../../host/tests/project.fixture.js";
import { browserTest } from "../../testing/tests/browser.fixture.js";
import { node, root, test } from "../../testing/tests/harness.fixture.js";
import { assertIncludes } from "../../testing/tests/includes.fixture.js";

const PEERS = ["oxc-parser", "@jridgewell", "unplugin"];
const REGISTER = ["--import", "rouse/compile/register"];
const SLOW_MS = 120_000;

function app(files: Record<string, string>, ...packages: string[]): string {
  const declarations = "tsconfig.json" in files;
  return project(
    { "package.json": '{ "type": "module" }', ...files },
    { packages: [...PEERS, ...packages], declarations },
  );
}

/** Moves Rouse out of `node_modules` and leaves a link, as a workspace does. */
function linkRouse(cwd: string): string {
  renameSync(join(cwd, "node_modules/rouse"), join(cwd, "runtime"));
  symlinkSync(join(cwd, "runtime"), join(cwd, "node_modules/rouse"), "junction");
  return cwd;
}

/** All that Node prints. */
async function output(cwd: string, args: string[], env = {}): Promise<string> {
  const { stdout, stderr } = await node(args, { cwd, env, timeout: SLOW_MS - 10_000 });
  return (stdout + stderr).replaceAll(join(cwd, "/"), "");
}

const webpackBuild = (entry: string, options: string, rules = "") => `import webpack from "webpack";
  import * as rouse from "rouse/compile";
  webpack({
    entry: "./${entry}", mode: "none", target: "node", devtool: "source-map", plugins: [rouse.webpack(${options})],
    output: { path: process.cwd(), filename: "out.cjs" },
    resolve: { extensionAlias: { ".js": [".ts", ".js"] } },
    module: { rules: [${rules}] },
  }, (error, stats) => { for (const { message } of error ? [error] : stats.compilation.errors) console.log(message); });`;

/** Removing the types of `patrol.ts` moves its lines, and takes away its only import. */
const typed = (compilerOptions = {}) => ({
  "tsconfig.json": JSON.stringify({
    compilerOptions: {
      ...{ strict: true, target: "es2022", module: "esnext", moduleResolution: "bundler", sourceMap: true },
      ...{ skipLibCheck: true, types: [], lib: ["es2022", "esnext.disposable", "dom"], ...compilerOptions },
    },
    files: ["main.ts"],
  }),
  "patrol.ts": `import type { Coroutine, Future } from "rouse";
interface Route {
  steps: number;
}
export function* patrol(route: Route, wait: () => Future<void>): Coroutine<void> {
  for (let i = 0; i < route.steps; i++) {
    yield* wait();
  }
  throw new Error("lost");
}
export function* numbers() { yield 1; }`,
  "main.ts": `import { Executor, yieldNow } from "rouse";
    import { patrol } from "./patrol.js";
    const executor = new Executor({ onError: (error) => console.log(/patrol\\.ts:\\d+:\\d+/.exec((error as Error).stack!)?.[0]) });
    executor.spawn(patrol({ steps: 2 }, yieldNow));
    executor.tick();
    console.log(executor.dump()[0].waitingOn);
    executor.runUntilStalled();`,
});
const PATROL_OUTPUT = "patrol (patrol.ts:7) > yieldNow()\npatrol.ts:9:9\n";
const NUMBERS_SKIPPED = /^patrol\.ts:11:30: numbers is not compiled: it has a bare yield/m;
const tsLoader = (options = "") =>
  webpackBuild(
    "main.ts",
    "{ listSkipped: true }",
    `{ test: /\\.ts$/, loader: "ts-loader", options: { compiler: "typescript5", colors: false, silent: true, ${options} } }`,
  );

test(
  "ts-loader reports the user's type errors and no others, and dumps and stack traces have the user's lines",
  async () => {
    const files = typed();
    files["patrol.ts"] += '\nexport function* wrong() { const n: number = "one"; return n; }';
    const cwd = app({ ...files, "build.js": tsLoader() }, "webpack", "ts-loader");
    const built = await output(cwd, ["build.js"]);
    assert.deepEqual(built.match(/\w+\.ts\(\d+,\d+\)|TS\d+/g), ["patrol.ts(12,34)", "TS2322"], built);
    assert.match(built, NUMBERS_SKIPPED);
    assert.equal(await output(cwd, ["--enable-source-maps", "out.cjs"]), PATROL_OUTPUT);
  },
  SLOW_MS,
);

test(
  "a file that ts-loader turns into CommonJS is listed and still runs, and is compiled with transpileOnly",
  async () => {
    const files = typed({ module: "node16", moduleResolution: "node16", noCheck: true });
    const builds = { "checked.mjs": tsLoader(), "unchecked.mjs": tsLoader("transpileOnly: true") };
    const cwd = app({ ...files, ...builds, "package.json": "{}" }, "webpack", "ts-loader");
    assert.match(await output(cwd, ["checked.mjs"]), /^patrol\.ts:1:1: the file is not compiled: .*CommonJS.*\n$/);
    assert.match(await output(cwd, ["--enable-source-maps", "out.cjs"]), /yieldNow\(\)\npatrol\.ts:9:9\n$/);
    assert.match(await output(cwd, ["unchecked.mjs"]), NUMBERS_SKIPPED);
    assert.match(await output(cwd, ["out.cjs"]), /^patrol \(patrol\.ts:7\)/);
  },
  SLOW_MS,
);

test(
  "under Rollup's TypeScript plugin, a file that imports only types is compiled, with the user's lines",
  async () => {
    const build = `import { rollup } from "rollup"; import typescript from "@rollup/plugin-typescript"; import * as rouse from "rouse/compile";
    const plugins = [rouse.rollup({ listSkipped: true }), typescript()];
    await (await rollup({ input: "main.ts", external: [/^rouse/], plugins })).write({ file: "out.js", sourcemap: true });`;
    const cwd = app({ ...typed(), "build.js": build }, "rollup", "resolve", "tslib");
    // The plugin is a copy, so that it finds the TypeScript that has a JavaScript API.
    const [from, to] = [root, cwd].map((folder) => (name: string) => join(folder, "node_modules", name));
    cpSync(from("@rollup/plugin-typescript"), to("@rollup/plugin-typescript"), { recursive: true });
    symlinkSync(from("@rollup/pluginutils"), to("@rollup/pluginutils"), "junction");
    symlinkSync(from("typescript5"), to("typescript"), "junction");
    assert.match(await output(cwd, ["build.js"]), NUMBERS_SKIPPED);
    assert.equal(await output(cwd, ["--enable-source-maps", "out.js"]), PATROL_OUTPUT);
  },
  SLOW_MS,
);

/** It prints whether `nap` and the other package's function are generators still. */
const barrel = {
  "barrel.js": 'export * from "rouse";',
  "scripts/nap.js": 'import { sleep } from "../barrel.js";\nexport function* nap() { yield* sleep(1); return 1; }',
  "numbers.js": "export function* numbers() { yield 1; }",
  "node_modules/other/package.json": '{ "type": "module" }',
  "node_modules/other/index.js": "export function* other() {}",
  "main.js": `import { types } from "node:util"; import { run, timeout } from "./barrel.js";
    import { nap } from "./scripts/nap.js"; import "./numbers.js"; import { other } from "./node_modules/other/index.js";
    run(timeout(60_000, nap)).then((result) => console.log(result, ...[nap(), other()].map(types.isGeneratorObject)));`,
};
const esbuildBuild = (options: string) => `import { build } from "esbuild"; import * as rouse from "rouse/compile";
  await build({ entryPoints: ["main.js"], bundle: true, platform: "node", format: "esm", outfile: "out.js", plugins: [rouse.esbuild(${options})] });`;

test("a file that imports Rouse through another file is listed as skipped, with the way to include it", async () => {
  const cwd = app({ ...barrel, "build.js": esbuildBuild("{ listSkipped: true }") }, "esbuild");
  const listed =
    "scripts/nap.js:1:1: the file is not compiled: it does not import Rouse, and ROUSE_INCLUDE does not name it.\n";
  assert.equal(await output(cwd, ["build.js"]), listed);
  assert.equal(await output(cwd, [...REGISTER, "main.js"], { ROUSE_LIST_SKIPPED: "1" }), `1 true true\n${listed}`);
});

test("ROUSE_INCLUDE adds files and folders, and a package only if it is named", async () => {
  const cwd = linkRouse(app(barrel));
  const including = (ROUSE_INCLUDE: string) => output(cwd, [...REGISTER, "main.js"], { ROUSE_INCLUDE });
  assert.equal(await including("."), "1 false true\n");
  assert.equal(await including("scripts/nap.js, node_modules/other"), "1 false false\n");
  assert.equal(await including("script,"), "1 true true\n");
});

test("a file that names Rouse only in an import() type is compiled", async () => {
  const main = `import { types } from "node:util";
    /** @returns {import("rouse").Coroutine<void>} */
    function* nothing() {}
    console.log(types.isGeneratorObject(nothing()));`;
  assert.equal(await output(app({ "main.js": main }), [...REGISTER, "main.js"]), "false\n");
});

for (const [how, prepare] of Object.entries({ installed: (cwd: string) => cwd, linked: linkRouse })) {
  test(`including every file leaves out CommonJS and Rouse itself, when Rouse is ${how}`, async () => {
    const files = {
      ...barrel,
      "main.js": `import "./node_modules/old/index.js"; ${barrel["main.js"]}`,
      "node_modules/old/package.json": "{}",
      "node_modules/old/index.js": "exports.old = function* () { return 010; };",
      "build.js": esbuildBuild("{ include: () => true }"),
    };
    const cwd = prepare(app(files, "esbuild"));
    assert.equal(await output(cwd, ["build.js"]), "");
    assert.equal(await output(cwd, ["out.js"]), "1 false false\n");
  });
}

const COUNT = `import { yieldNow } from "rouse";
export function* count(steps) {
  let total = 0;
  for (let i = 0; i < steps; i++) {
    try {
      yield* yieldNow();
    } finally {
      total += i;
    }
  }
  return total;
}
`;

test(
  "Vitest compiles coroutines, and reports full coverage of one that ran in full",
  async () => {
    const files = {
      "count.js": COUNT,
      "count.test.js": `import { types } from "node:util"; import { test } from "vitest"; import { run } from "rouse"; import { count } from "./count.js";
      test("counts", async () => console.log(await run(count(3)), "generator:", String(types.isGeneratorObject(count(0)))));`,
      "vitest.config.js": 'import * as rouse from "rouse/compile"; export default { plugins: [rouse.vite()] };',
    };
    const cwd = app(files, "vitest", "@vitest");
    const vitest = (...args: string[]) =>
      output(cwd, ["node_modules/vitest/vitest.mjs", "run", "--reporter=default", ...args]);
    assertIncludes(await vitest(), "generator: false");
    for (const provider of ["v8", "istanbul"]) {
      const printed = await vitest(
        "--coverage.enabled",
        `--coverage.provider=${provider}`,
        "--coverage.reporter=json-summary",
      );
      const { total } = JSON.parse(readFileSync(join(cwd, "coverage/coverage-summary.json"), "utf8"));
      const shares = ["lines", "statements", "functions", "branches"].map((kind) => total[kind].pct);
      assert.deepEqual(shares, [100, 100, 100, 100], `${provider}: ${shares}\n${printed}`);
    }
  },
  SLOW_MS,
);

test(
  "a test in Vitest can change import.meta.env while a compiled coroutine waits under a condition on it",
  async () => {
    const files = {
      "env.test.js": `import { test, vi } from "vitest"; import { run, yieldNow } from "rouse";
      function* render() { if (import.meta.env.SSR) { vi.stubEnv("SSR", false); yield* yieldNow(); return "done"; } }
      test("renders", async () => console.log(await run(render), "compiled:", String("poll" in render())));`,
      "vitest.config.js": 'import * as rouse from "rouse/compile"; export default { plugins: [rouse.vite()] };',
    };
    const args = ["node_modules/vitest/vitest.mjs", "run", "--reporter=default"];
    assertIncludes(await output(app(files, "vitest", "@vitest"), args), "done compiled: true");
  },
  SLOW_MS,
);

test("Node's test runner reports full coverage of a coroutine that ran in full", async () => {
  const main = 'import { run } from "rouse"; import { count } from "./count.js"; await run(count(3));';
  const cwd = app({ "count.js": COUNT, "main.js": main });
  const printed = await output(cwd, [...REGISTER, "--test", "--experimental-test-coverage", "main.js"]);
  assert.match(printed, /count\.js( +\| +100\.00){3}/);
});

const devServers = {
  installed: { isLinked: false, optimizeDeps: {} },
  "excluded from pre-bundling": { isLinked: false, optimizeDeps: { exclude: ["rouse"] } },
  linked: { isLinked: true, optimizeDeps: {} },
  "linked and pre-bundled": { isLinked: true, optimizeDeps: { include: ["rouse"] } },
};

for (const [how, { isLinked, optimizeDeps }] of Object.entries(devServers)) {
  browserTest(
    `Vite's dev server starts cold with one page load and one copy of Rouse, when Rouse is ${how}`,
    async (page) => {
      const cwd = app({
        "index.html": '<script type="module" src="/main.js"></script>',
        "main.js": `import { Executor, yieldNow } from "rouse";
        function* nap() { yield* yieldNow(); yield* yieldNow(); }
        const executor = new Executor();
        executor.spawn(nap());
        executor.tick();
        globalThis.waitingOn = executor.dump()[0].waitingOn;`,
      });
      if (isLinked) linkRouse(cwd);
      const rouse = await import(pathToFileURL(join(cwd, "node_modules/rouse/dist/lib/compile.js")).href);
      const plugins = [rouse.vite({ include: () => true })];
      const server = await createServer({
        root: cwd,
        logLevel: "error",
        optimizeDeps,
        plugins,
        server: { host: "127.0.0.1", port: 0 },
      });
      try {
        await server.listen();
        // Vite reloads the page if it has to bundle a dependency that its first scan did not find.
        const optimizer = server.environments.client.depsOptimizer!;
        const dependencies = () =>
          Object.keys({ ...optimizer.metadata.optimized, ...optimizer.metadata.discovered }).sort();
        await optimizer.scanProcessing;
        const scanned = dependencies();
        const requests: string[] = [];
        page.on("request", (request) => requests.push(new URL(request.url()).pathname));
        await page.goto(server.resolvedUrls!.local[0]);
        assert.equal(
          await (await page.waitForFunction("globalThis.waitingOn")).jsonValue(),
          "nap (main.js:2) > yieldNow()",
        );
        assert.deepEqual(dependencies(), scanned);
        assert.equal(requests.filter((path) => path === "/").length, 1);
        const copies = ["/.vite/deps/", "/dist/lib/"].filter((folder) =>
          requests.some((path) => path.includes(folder)),
        );
        assert.equal(copies.length, 1);
      } finally {
        await page.goto("about:blank");
        await server.close();
      }
    },
  );
}

test.run();
