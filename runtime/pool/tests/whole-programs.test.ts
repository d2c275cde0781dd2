// What a pool owes to the program around it: its output, its flags and its async context.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { project } from "../../host/tests/project.fixture.js";
import { node, test } from "../../testing/tests/harness.fixture.js";

const cwd = project({
  "package.json": '{ "type": "module" }',
  "jobs/index.js": "throw new Error('the folder was loaded');",
  "jobs.js": `
    import { AsyncLocalStorage } from "node:async_hooks";
    import { createWriteStream } from "node:fs";
    import { stat } from "node:fs/promises";
    import { Writable } from "node:stream";
    import { createGzip } from "node:zlib";
    import { fromPromise, sleep } from "rouse";
    import { writer } from "rouse/io";
    export const storage = new AsyncLocalStorage();
    function* write(sink, pieces) {
      const out = writer(sink);
      for (let i = 0; i < pieces; i++) yield* out.write("x".repeat(4000));
      out[Symbol.dispose]();
    }
    export const save = (path) => write(createWriteStream(path), 1);
    export function saveZipped(path) {
      const gzip = createGzip();
      gzip.pipe(createWriteStream(path));
      return write(gzip, 1);
    }
    export function saveSlowly(path) {
      const file = createWriteStream(path);
      return write(new Writable({ write: (chunk, _, done) => setTimeout(() => file.write(chunk, done), 800) }), 3);
    }
    export function busy(path) { (async () => { for (;;) await stat("."); })(); return save(path); }
    export function spin(path) { setTimeout(() => { for (;;); }, 200); return stall(); }
    export const stall = () => write(new Writable({ write() {} }), 1);
    export function print(lines, width, fails) {
      for (let i = 0; i < lines; i++) console.log(String(i).padEnd(width));
      console.error("last words");
      if (fails) throw new Error("failed");
    }
    export const globals = () => [typeof require, typeof module, typeof __dirname, globalThis.prepared].join();
    export const aliased = async () => (await import("alias")).default;
    export const enter = (user) => fromPromise(() => storage.run(user, () => new Promise((done) => setTimeout(done, 5))));
    export function* keep(user) { storage.enterWith(user); yield* sleep(5); }
    export function* look() { const seen = []; for (let i = 0; i < 10; i++) seen.push(yield* sleep(1).map(() => storage.getStore())); return seen.join(""); }`,
  "setup.js": `import * as module from "node:module";
    globalThis.prepared = true;
    if (module.registerHooks) module.registerHooks(await import("./hooks.js"));
    else module.register("./hooks.js", import.meta.url);`,
  "hooks.js": `export const resolve = (name, context, next) =>
    next(name === "alias" ? "data:text/javascript,export default 42" : name, context);`,
  "worker.js": 'import { serve } from "rouse/pool"; import * as jobs from "./jobs.js"; serve(jobs);',
});

const program = (body: string, flags: string[] = [], options = 'module: "jobs"') => {
  const source = `import { Worker } from "node:worker_threads"; import { blockOn } from "rouse";
    import { Pool } from "rouse/pool"; import * as jobs from "./jobs.js";
    const pool = await Pool.start({ workers: 1, ${options} }); ${body}`;
  return node([...flags, "--input-type=module", "-e", source], { cwd });
};
const read = (file: string) => readFileSync(join(cwd, file));

test("what a job has given to a writer reaches its file, with close and without", async () => {
  await Promise.all(
    ["await pool.close();", ""].map(async (end, n) => {
      const saves = ["save", "saveZipped", "saveSlowly"].map((job) =>
        program(`await pool.spawn(jobs.${job}, "${job}${n}"); ${end}`),
      );
      for (const outcome of await Promise.all(saves)) assert.deepEqual(outcome, { code: 0, stdout: "", stderr: "" });
      const files = [read(`save${n}`), gunzipSync(read(`saveZipped${n}`)), read(`saveSlowly${n}`)];
      assert.deepEqual(
        files.map(({ length }) => length),
        [4000, 4000, 12_000],
      );
    }),
  );
});

test("a sink that never takes its data does not keep the pool open for good", async () => {
  assert.equal(
    (await program('await pool.spawn(jobs.stall); await pool.close(); console.log("closed");')).stdout,
    "closed\n",
  );
});

test("neither other file work nor a worker that gets stuck while it writes keeps the program from ending", async () => {
  const bodies = ["busy", "spin"].flatMap((job) =>
    ["", "await pool.close();"].map((end) => `await pool.spawn(jobs.${job}, "other"); ${end}`),
  );
  for (const { code } of await Promise.all(bodies.map((body) => program(body)))) assert.equal(code, 0);
});

test("what a job has printed comes out before its result, however the program ends", async () => {
  const lines = (count: number, width: number) =>
    Array.from({ length: count }, (_, i) => `${String(i).padEnd(width)}\n`).join("");
  const own = 'jobs, createWorker: () => new Worker("./worker.js", { execArgv: [] })';
  const [plain, large, blocked, custom, failed] = await Promise.all([
    program('await pool.spawn(jobs.print, 500, 1); console.log("end");'),
    program('await pool.spawn(jobs.print, 3000, 1000); console.log("end");'),
    program('blockOn(pool.spawn(jobs.print, 50, 1)); console.log("end"); process.exit();'),
    program('await pool.spawn(jobs.print, 500, 1); console.log("end");', [], own),
    program("await pool.spawn(jobs.print, 50, 1, true);"),
  ]);
  const whole = (count: number, width = 1) => ({
    code: 0,
    stdout: `${lines(count, width)}end\n`,
    stderr: "last words\n",
  });
  assert.deepEqual([plain, blocked, custom], [whole(500), whole(50), whole(500)]);
  assert.ok(large.stdout === whole(3000, 1000).stdout);
  assert.deepEqual([failed.code, failed.stdout], [1, lines(50, 1)]);
  assert.match(failed.stderr, /^last words\n.*Error: failed/s);
});

test("the output of a worker that its creator reads stays with that creator", async () => {
  const create =
    'jobs, createWorker: () => (globalThis.worker = new Worker("./worker.js", { execArgv: [], stdout: true }))';
  const body = `await pool.spawn(jobs.print, 2, 1); const closed = pool.close();
    let text = ""; for await (const chunk of worker.stdout) text += chunk;
    await closed; console.log(JSON.stringify(text));`;
  assert.equal((await program(body, [], create)).stdout, '"0\\n1\\n"\n');
});

test("a worker runs --import and its hooks, and has no globals of CommonJS", async () => {
  const body = "console.log(await pool.spawn(jobs.globals), await pool.spawn(jobs.aliased));";
  const expected = { code: 0, stdout: "undefined,undefined,undefined,true 42\n", stderr: "" };
  assert.deepEqual(await program(body, ["--import", "./setup.js"]), expected);
});

test("no job sees the async context of another on its worker", async () => {
  const body = `const [seen] = await Promise.all([pool.spawn(jobs.look), pool.spawn(jobs.enter, "a"), pool.spawn(jobs.keep, "b")]);
    console.log(JSON.stringify([seen, await pool.spawn(jobs.look)]));`;
  assert.equal((await program(body)).stdout, '["",""]\n');
});

test("onError hears of a job in the context of its spawn", async () => {
  const body = `jobs.storage.run("a", () => pool.spawn(jobs.look)); jobs.storage.run("b", () => pool.spawn(jobs.print, 0, 0, true));
    await pool.close();`;
  assert.equal(
    (await program(body, [], 'module: "jobs", onError: () => console.log(jobs.storage.getStore())')).stdout,
    "b\n",
  );
});

test("under the permission model, threads are available only with --allow-worker", async () => {
  const permission = process.allowedNodeEnvironmentFlags.has("--permission")
    ? "--permission"
    : "--experimental-permission";
  const source = `import { Pool, threadsAvailable } from "rouse/pool"; import * as jobs from "./jobs.js";
    const pool = await Pool.start({ module: "jobs", workers: threadsAvailable() ? 1 : 0 });
    console.log(pool.stats().threads, await pool.spawn(jobs.look) === "");`;
  const output = async (...flags: string[]) =>
    (await node([permission, "--allow-fs-read=*", ...flags, "--input-type=module", "-e", source], { cwd })).stdout;
  assert.deepEqual(await Promise.all([output(), output("--allow-worker")]), ["0 true\n", "1 true\n"]);
});

test("a flag that overrides one of the resourceLimits gets one warning", async () => {
  const warnings = async (flags: string[], limits: string, NODE_OPTIONS = "") => {
    const source = `import { Pool } from "rouse/pool"; await Pool.start({ module: "jobs", workers: 2, resourceLimits: { ${limits} } });`;
    const { stderr } = await node([...flags, "--input-type=module", "-e", source], { cwd, env: { NODE_OPTIONS } });
    return [...stderr.matchAll(/with (\S+), .* overrides resourceLimits\.(\w+)/g)].map((match) =>
      match.slice(1).join(),
    );
  };
  const [old, young] = ["maxOldGenerationSizeMb", "maxYoungGenerationSizeMb"];
  assert.deepEqual(await warnings(["--max-old-space-size=512"], `${old}: 64`), [`--max-old-space-size,${old}`]);
  assert.deepEqual(await warnings([], `${old}: 64`, "--max_old_space_size=512"), [`--max_old_space_size,${old}`]);
  assert.deepEqual(await warnings(["--max-semi-space-size=16"], `${young}: 8`), [`--max-semi-space-size,${young}`]);
  assert.deepEqual(await warnings(["--max-old-space-size=512"], `${young}: 8`), []);
});

test.run();
