// A server bundled with esbuild or webpack. Those of esbuild run where no node_modules folder is in reach.

import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { type BuildOptions, build } from "esbuild";
import webpack from "webpack";
import { node, test } from "../../testing/tests/harness.fixture.js";
import { assertWorks, JOBS, project, use } from "./project.fixture.js";

const HEAD = `import { isMainThread, Worker } from "node:worker_threads";
  import { Pool, serve } from "rouse/pool";
  import * as jobs from "./jobs.js";`;

const PLAIN_HEAD = 'import { Pool } from "rouse/pool"; import * as jobs from "./jobs.mjs";';

const app = project({
  "jobs.ts": JOBS.ts,
  "worker.ts": `${HEAD} serve(jobs);`,
  "server.ts": `${HEAD} ${use("jobs, createWorker: () => new Worker(WORKER)")}`,
  "single.ts": `${HEAD} if (!isMainThread) serve(jobs); else ${use("jobs, createWorker: () => new Worker(__filename)")}`,
  "jobs.mjs": JOBS.esm,
  "by-path.mjs": `${PLAIN_HEAD} ${use('module: "jobs.mjs"')}`,
  "by-url.mjs": `${PLAIN_HEAD} ${use('module: new URL("./jobs.mjs", import.meta.url)')}`,
  "with-jobs.mjs": `${PLAIN_HEAD} ${use('module: "jobs.mjs", jobs')}`,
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

test("a bundle that passes module does not start the application's own worker.js", async () => {
  const cwd = await bundle("beside", { format: "esm" });
  writeFileSync(join(cwd, "worker.js"), 'console.log("the application\'s worker ran");');
  writeFileSync(join(cwd, "jobs.js"), "");
  const { stdout, stderr } = await node(["mistaken.mjs"], { cwd });
  assert.equal(stdout, "");
  assert.match(stderr, /Error: .*Rouse has been bundled.*createWorker/);
});

/** Bundles as Next.js does, into the folder `name` of the project, where node_modules is in reach. */
function bundleAsNextJs(name: string, externals: string[]): Promise<unknown> {
  const entry = Object.fromEntries(["by-path", "by-url", "with-jobs"].map((file) => [file, `./${file}.mjs`]));
  const output = { path: join(app, name), filename: "[name].cjs", publicPath: "/_next/" };
  const module = { parser: { javascript: { url: "relative" as const } } };
  const options = { context: app, entry, output, module, externals, externalsType: "commonjs" as const };
  return new Promise((resolve, reject) =>
    webpack({ ...options, mode: "none", target: "node" }, (error, stats) => (error ? reject(error) : resolve(stats))),
  );
}

test("under webpack, module works only together with jobs, and the error says what to do", async () => {
  await bundleAsNextJs("inside", []);
  for (const name of ["by-path", "by-url"]) {
    const { stderr } = await node([`inside/${name}.cjs`], { cwd: app });
    assert.match(stderr, /^Error: .*Rouse has been bundled.*createWorker.*serverExternalPackages/m);
  }
  await assertWorks(app, "inside/with-jobs.cjs");
});

test("with Rouse external, a URL that webpack has made into an asset's is refused in favour of a path", async () => {
  await bundleAsNextJs("outside", ["rouse", "rouse/pool"]);
  const { stderr } = await node(["outside/by-url.cjs"], { cwd: app });
  assert.match(stderr, /^TypeError: .*that of an asset.*Pass the path/m);
});

test.run();
