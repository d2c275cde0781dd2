// The compiler in each tool that it plugs into, as a user sets that up.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { project, TSX } from "../../host/tests/project.fixture.js";
import { node, test } from "../../testing/tests/harness.fixture.js";
import { assertIncludes } from "../../testing/tests/includes.fixture.js";

const PEERS = ["oxc-parser", "@jridgewell", "unplugin"];
const REGISTER = ["--import", "rouse/compile/register"];

/** It prints where it waits and the line of its error, which only a compiled coroutine with a right map gets right. */
const program = (type: string) => `import { Executor, yieldNow } from "rouse";
import { ordinary } from "./node_modules/other/index.js";
function* patrol(steps${type}) {
  for (let i = 0; i < steps; i++) {
    yield* yieldNow();
  }
  throw new Error("lost");
}
function* numbers() { yield 1; }
const executor = new Executor({ onError: (error) => console.log(/main\\.[jt]s:\\d+:\\d+/.exec(error.stack)?.[0]) });
executor.spawn(patrol(2));
executor.tick();
console.log(executor.dump()[0].waitingOn, [...numbers()][0], "poll" in ordinary());
executor.runUntilStalled();
`;
const expected = (file: string) => `patrol (${file}:5) > yieldNow() 1 false\n${file}:7:9\n`;

function app(files: Record<string, string>, ...packages: string[]): string {
  const common = {
    "package.json": '{ "type": "module" }',
    "main.js": program(""),
    "main.ts": program(": number"),
    "node_modules/other/package.json": '{ "type": "module" }',
    "node_modules/other/index.js": 'import { sleep } from "rouse"; export function* ordinary() { yield* sleep(1); }',
  };
  return project({ ...common, ...files }, { packages: [...PEERS, ...packages] });
}

const builds = {
  esbuild: [
    "main.ts",
    `import { build } from "esbuild";
    await build({ entryPoints: ["main.ts"], bundle: true, platform: "node", format: "esm", sourcemap: true, outfile: "out/app.js", plugins: [plugin] });`,
  ],
  rollup: [
    "main.js",
    `import { rollup } from "rollup";
    await (await rollup({ input: "main.js", external: [/^rouse/], plugins: [plugin] })).write({ file: "out/app.js", sourcemap: true });`,
  ],
  vite: [
    "main.ts",
    `import { build } from "vite";
    await build({ logLevel: "error", plugins: [plugin], build: { ssr: "main.ts", outDir: "out", sourcemap: true, rollupOptions: { output: { entryFileNames: "app.js" } } } });`,
  ],
  webpack: [
    "main.js",
    `import webpack from "webpack";
    const output = { path: process.cwd() + "/out", filename: "app.js", module: true, chunkFormat: "module" };
    webpack({ entry: "./main.js", mode: "production", target: "node", devtool: "source-map", experiments: { outputModule: true }, output, plugins: [plugin] },
      (error, stats) => { if (error || stats.hasErrors()) throw error ?? new Error(String(stats)); });`,
  ],
};

for (const [tool, [file, script]] of Object.entries(builds)) {
  test(`${tool} compiles the project's coroutines, lists the rest, and maps an error to its line`, async () => {
    const head = `import * as rouse from "rouse/compile"; const plugin = rouse.${tool}({ listSkipped: true });`;
    const cwd = app({ "build.js": `${head}\n${script}` }, tool);
    const built = await node(["build.js"], { cwd, timeout: 80_000 });
    assert.equal(built.code, 0, built.stderr);
    assert.match(built.stderr, new RegExp(`${file}:9:23: numbers is not compiled: it has a bare yield`));
    assert.doesNotMatch(readFileSync(join(cwd, "out/app.js"), "utf8"), /oxc-parser/);
    const { stdout, stderr } = await node(["--enable-source-maps", "out/app.js"], { cwd });
    // A minifier drops the `new`, and the map then has the next word.
    assert.equal(stdout.replace(":7:13", ":7:9") + stderr, expected(file));
  }, 120_000);
}

const commands = {
  alone: [...REGISTER, "main.js"],
  "before tsx": [...REGISTER, "--import", "tsx", "main.ts"],
  "after tsx": ["--import", "tsx", ...REGISTER, "main.ts"],
  "under the tsx command": [TSX, ...REGISTER, "main.ts"],
  ...(Reflect.get(process.features, "typescript") ? { "with Node's type stripping": [...REGISTER, "main.ts"] } : {}),
};

for (const [how, args] of Object.entries(commands)) {
  test(`register works ${how}`, async () => {
    const { stdout, stderr } = await node(args, { cwd: app({}, "tsx") });
    assert.equal(stdout + stderr, expected(args.at(-1)!));
  });

  test(`register reaches a pool's workers, and a file that imports only types, ${how}`, async () => {
    const extension = args.at(-1)!.slice(-2);
    const cwd = app(
      {
        [`jobs.${extension}`]: `import ${extension === "ts" ? "type { Coroutine } from" : ""} "rouse";
          function* nothing() {}
          export const isCompiled = () => "poll" in nothing();`,
        [`main.${extension}`]: `import { Pool } from "rouse/pool";
          import { isCompiled } from "./jobs.${extension}";
          const pool = await Pool.start({ module: "./jobs.${extension}", workers: 1 });
          console.log(isCompiled(), await pool.spawn(isCompiled));`,
      },
      "tsx",
    );
    const { stdout, stderr } = await node(args, { cwd });
    assert.equal(stdout + stderr, "true true\n");
  });
}

test("a breakpoint that is set through the source map stops on the user's line, with the locals by their names", async () => {
  const debugged = `import { Session } from "node:inspector";
    import { findSourceMap } from "node:module";
    import { TraceMap, generatedPositionFor, LEAST_UPPER_BOUND } from "@jridgewell/trace-mapping";
    import { blockOn } from "rouse";
    import { count } from "./count.js";
    const url = import.meta.resolve("./count.js");
    const map = new TraceMap(findSourceMap(url).payload);
    const { line, column } = generatedPositionFor(map, { source: map.sources[0], line: 5, column: 0, bias: LEAST_UPPER_BOUND });
    const session = new Session();
    session.connect();
    session.post("Debugger.enable");
    session.post("Debugger.setBreakpointByUrl", { url, lineNumber: line - 1, columnNumber: column });
    session.on("Debugger.paused", ({ params: { callFrames: [{ callFrameId, location }] } }) => {
      const { originalLine } = findSourceMap(url).findEntry(location.lineNumber, location.columnNumber);
      session.post("Debugger.evaluateOnCallFrame", { callFrameId, expression: "i" }, (_, { result }) => console.log(originalLine + 1, result.value));
    });
    blockOn(count);`;
  const count =
    'import { yieldNow } from "rouse";\nexport function* count() {\n  for (let i = 0; i < 2; i++) {\n    yield* yieldNow();\n    Math.abs(i);\n  }\n}';
  const { stdout, stderr } = await node([...REGISTER, "main.js"], {
    cwd: app({ "main.js": debugged, "count.js": count }),
  });
  assert.equal(stdout + stderr, "5 0\n5 1\n");
});

test("a syntax error names its file and line, and a missing library says what to install", async () => {
  const broken = 'import "rouse";\nfunction* a() { let b = ; }';
  assert.match((await node([...REGISTER, "main.js"], { cwd: app({ "main.js": broken }) })).stderr, /main\.js:2:25: /);
  const bare = project({ "main.mjs": 'import "rouse"; function* a() {}' });
  assertIncludes((await node([...REGISTER, "main.mjs"], { cwd: bare })).stderr, "npm install -D oxc-parser");
});

test("the plugin for esbuild keeps the loader that the build has chosen", async () => {
  const build = `import { build } from "esbuild"; import * as rouse from "rouse/compile";
    await build({ entryPoints: ["view.js"], loader: { ".js": "jsx" }, plugins: [rouse.esbuild()], outfile: "out.js" });`;
  const cwd = app(
    { "build.js": build, "view.js": 'import "rouse"; export function* view() { return <p />; }' },
    "esbuild",
  );
  assert.equal((await node(["build.js"], { cwd })).stderr, "");
  const output = readFileSync(join(cwd, "out.js"), "utf8");
  assert.match(output, /createElement\("p"/);
  assert.doesNotMatch(output, /function\* view/);
});

test.run();
