// A server bundled with esbuild, and run where no node_modules folder is in reach.

import assert from "node:assert/strict";
import { join } from "node:path";
import { type BuildOptions, build } from "esbuild";
import { node, test } from "../../testing/tests/harness.fixture.js";
import { assertWorks, JOBS, project, use } from "./project.fixture.js";

const HEAD = `import { isMainThread, Worker } from "node:worker_threads";
  import { Pool, serve } from "rouse/pool";
  import * as jobs from "./jobs.js";`;

const app = project({
  "jobs.ts": JOBS.ts,
  "worker.ts": `${HEAD} serve(jobs);`,
  "server.ts": `${HEAD} ${use("jobs, createWorker: () => new Worker(WORKER)")}`,
  "single.ts": `${HEAD} if (!isMainThread) serve(jobs); else ${use("jobs, createWorker: () => new Worker(__filename)")}`,
  "mistaken.ts": `${HEAD} ${use('module: "jobs.js"')}`,
});

/** Returns the folder of the bundles. */
async function bundle(name: string, options: BuildOptions): Promise<string> {
  const outdir = join(app, "..", name);
  const esm = options.format === "esm";
  const { warnings } = await build({
    entryPoints: ["worker.ts", "server.ts", "single.ts", "mistaken.ts"],
    absWorkingDir: app,
    bundle: true,
    platform: "node",
    outdir,
    outExtension: { ".js": esm ? ".mjs" : ".cjs" },
    define: { WORKER: JSON.stringify(esm ? "./worker.mjs" : "./worker.cjs") },
    ...options,
  });
  assert.deepEqual(warnings, []);
  return outdir;
}

for (const format of ["esm", "cjs"] as const) {
  const extension = format === "esm" ? "mjs" : "cjs";
  for (const minify of [false, true]) {
    test(`a server and its worker can be bundled as ${format}${minify ? ", minified" : ""}`, async () => {
      await assertWorks(await bundle(`${format}-${minify}`, { format, minify }), `server.${extension}`);
    });
  }

  test(`a bundle in ${format} that passes module is told to use createWorker`, async () => {
    const { stderr } = await node([`mistaken.${extension}`], { cwd: await bundle(format, { format }) });
    assert.match(stderr, /Error: .*Rouse has been bundled.*createWorker/);
  });
}

test("one bundle can be both the server and its worker", async () => {
  await assertWorks(await bundle("single", { format: "cjs", minify: true }), "single.cjs");
});

test.run();
