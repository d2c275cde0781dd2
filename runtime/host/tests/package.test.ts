// The files that ship, as Node and users' bundlers see them.

import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { buildSync } from "esbuild";
import { build } from "vite";
import { node, root, test } from "../../testing/tests/harness.fixture.js";
import { assertIncludes } from "../../testing/tests/includes.fixture.js";
import { project } from "./project.fixture.js";

const OFF = { __ROUSE_DIAGNOSTICS__: "false" };
/** A word of each part that a game need not bundle. */
const PARTS = {
  debugger: "never-polled",
  warnings: "has no option",
  channels: "ChannelClosedError",
  streams: "mapConcurrent",
};

const cwd = project({
  "package.json": '{ "type": "module" }',
  "game.js": `import { pollFn, Pending, sleep } from "rouse"; import { GameLoop } from "rouse/game";
    const game = new GameLoop({ debug: { slowPollMs: Infinity }, onError: (error) => console.log(error.kind) });
    game.spawn(pollFn(() => Pending));
    game.spawn(sleep(5).map(() => console.log("slept")));
    for (let i = 0; i < 2; i++) game.frame(10);`,
  "trace.js": 'import { blockOn, sleep } from "rouse"; blockOn(sleep("soon"));',
  "hooks.js": `import { writeSync } from "node:fs";
    export const load = (url, context, next) => (url.includes("/dist/lib/") && writeSync(1, url.replace(/.*\\//, "") + " "), next(url, context));`,
  "log-loads.js": `import * as module from "node:module"; import { isMainThread } from "node:worker_threads";
    if (isMainThread === (process.env.THREAD === "main")) {
      if (module.registerHooks) module.registerHooks(await import("./hooks.js"));
      else module.register("./hooks.js", import.meta.url);
    }`,
  "jobs.js": "export const one = () => 1;",
});

const bundlers = {
  esbuild: async (define: Record<string, string>) =>
    buildSync({
      absWorkingDir: cwd,
      entryPoints: ["game.js"],
      bundle: true,
      minify: true,
      format: "esm",
      write: false,
      define,
    }).outputFiles[0].text,
  async Vite(define: Record<string, string>) {
    const options = { write: false, modulePreload: false, rollupOptions: { input: join(cwd, "game.js") } };
    return ((await build({ root: cwd, logLevel: "silent", define, build: options })) as any).output[0].code as string;
  },
};

for (const [name, bundle] of Object.entries(bundlers)) {
  test(`${name} leaves out what a program does not use, and with the switch the diagnostics too`, async () => {
    const [usual, stripped] = [await bundle({}), await bundle(OFF)];
    const partsOf = (code: string) => Object.keys(PARTS).filter((part) => code.includes(PARTS[part as "debugger"]));
    assert.deepEqual([partsOf(usual), partsOf(stripped)], [["debugger", "warnings"], []]);
    const run = (code: string) => node(["--input-type=module", "-e", code]);
    assert.deepEqual(await run(usual), { code: 0, stdout: "no-waker\nslept\n", stderr: "" });
    const stderr = "Rouse: GameLoop ignores debug, as __ROUSE_DIAGNOSTICS__ is false.\n";
    assert.deepEqual(await run(stripped), { code: 0, stdout: "slept\n", stderr });
  });
}

test("a bundle for Node that uses rouse/shared has nothing of the pool", () => {
  const stdin = { contents: 'export { MpmcQueue } from "rouse/shared";', resolveDir: cwd };
  const [{ text }] = buildSync({ stdin, bundle: true, platform: "node", format: "esm", write: false }).outputFiles;
  assert.deepEqual([text.includes("MpmcQueue"), text.includes("pool-base.js")], [true, false]);
});

test("rouse is four files, and a worker with a loader gets nothing that only starts or supervises a pool", async () => {
  const loads = async (thread: string, source: string) => {
    const args = ["--import", "./log-loads.js", "--input-type=module", "-e", source];
    return (await node(args, { cwd, env: { THREAD: thread } })).stdout.trim().split(" ").sort();
  };
  assert.deepEqual(await loads("main", 'import "rouse";'), ["base.js", "core.js", "library.js", "rouse.js"]);
  const inWorker = await loads(
    "worker",
    'import { Pool } from "rouse/pool"; await Pool.start({ module: "jobs.js", workers: 1 });',
  );
  assert.deepEqual(inWorker, ["base.js", "core.js", "pool-base.js", "pool-core.js", "shared-core.js", "worker.js"]);
});

for (const folder of ["dist/lib", "dist/lib/browser"]) {
  test(`each class is in only one of the files in ${folder}, and none of them has a # specifier to resolve`, () => {
    const files = readdirSync(join(root, folder)).filter((file) => file.endsWith(".js"));
    const count = (pattern: RegExp) =>
      files.filter((file) => pattern.test(readFileSync(join(root, folder, file), "utf8"))).length;
    for (const name of ["Future", "Task", "Scheduler", "EventCount", "Encoder", "Job"])
      assert.equal(count(new RegExp(`class ${name}\\b`)), 1, name);
    assert.equal(count(/from ['"]#/), 0);
  });
}

test("source maps lead a stack trace to the line in the source", async () => {
  const { stderr } = await node(["--enable-source-maps", "trace.js"], { cwd });
  const [, line] = /at sleep \(.*src\/time\/sleep\.ts:(\d+):/.exec(stderr.replaceAll("\\", "/")) ?? [];
  assertIncludes(
    readFileSync(join(root, "src/time/sleep.ts"), "utf8").split("\n")[Number(line) - 1] ?? stderr,
    '"sleep: ms"',
  );
});

test.run();
