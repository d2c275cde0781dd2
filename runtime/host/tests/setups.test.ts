// The ways to start a pool with nothing but Node, each in a process of its own.

import assert from "node:assert/strict";
import { join } from "node:path";
import { node, test } from "../../testing/tests/harness.fixture.js";
import { assertIncludes } from "../../testing/tests/includes.fixture.js";
import { assertWorks, installRouse, JOBS, project, use } from "./project.fixture.js";

const esm = (options: string, from = "./jobs.mjs"): string =>
  `import { Pool } from "rouse/pool"; import * as jobs from "${from}"; ${use(options)}`;
const cjs = (file: string): string =>
  `const { Pool } = require("rouse/pool"), jobs = require("./${file}"); ${use(`module: require.resolve("./${file}")`)}`;
const dynamic = `Promise.all([import("rouse/pool"), import("./jobs.mjs")]).then(([{ Pool }, jobs]) => {
  ${use('module: "jobs.mjs"')} });`;

// So every test here also has a space, a # and a % in the paths of Rouse and of the jobs.
const app = project(
  {
    "jobs.mjs": JOBS.esm,
    "jobs.cjs": JOBS.cjs,
    "jobs.mts": JOBS.ts,
    "a #1 %41.mjs": JOBS.esm,
    "other/jobs.mjs": JOBS.esm,
    "url.mjs": esm('module: new URL("./jobs.mjs", import.meta.url)'),
    "href.mjs": esm('module: import.meta.resolve("./jobs.mjs")'),
    "path.mjs": esm('module: "a #1 %41.mjs"', "./a%20%231%20%2541.mjs"),
    "cjs-cjs.cjs": cjs("jobs.cjs"),
    "cjs-esm.cjs": cjs("jobs.mjs"),
    "dynamic.cjs": dynamic,
    "typed.mjs": `import { Pool } from "rouse/pool"; await Pool.start({ module: "jobs.mts", workers: 1 });`,
    "copies.mjs": esm('module: "other/jobs.mjs"', "./other/jobs.mjs"),
  },
  { name: "my app #2 100%" },
);
const { require_module: requiresEsm, typescript: stripsTypes } = process.features as unknown as Record<string, unknown>;

test("the module can be a URL, or its text", async () => {
  await Promise.all([assertWorks(app, "url.mjs"), assertWorks(app, "href.mjs")]);
});

test("the module can be a path, with spaces, # and %", () => assertWorks(app, "path.mjs"));

(requiresEsm ? test : test.skip)("a CommonJS caller can require CommonJS or ES jobs", async () => {
  await Promise.all([assertWorks(app, "cjs-cjs.cjs"), assertWorks(app, "cjs-esm.cjs")]);
});

test("a CommonJS caller can import Rouse and the jobs", () => assertWorks(app, "dynamic.cjs"));

test("node -e works, with and without --input-type", async () => {
  await Promise.all([
    assertWorks(app, "-e", dynamic),
    assertWorks(app, "--input-type=commonjs", "-e", dynamic),
    assertWorks(app, "--input-type=module", "-e", esm('module: "./jobs.mjs"')),
  ]);
});

test("without tsx, TypeScript jobs load where Node strips types, and elsewhere the error names tsx", async () => {
  if (stripsTypes) await assertWorks(app, "--input-type=module", "-e", esm('module: "jobs.mts"', "./jobs.mts"));
  else assert.match((await node(["typed.mjs"], { cwd: app })).stderr, /jobs.mts is TypeScript.*npm install -D tsx/);
});

test("jobs that find another copy of Rouse than their worker's are told so", async () => {
  installRouse(join(app, "other"));
  assertIncludes((await node(["copies.mjs"], { cwd: app })).stderr, "comes from another copy of Rouse");
});

test.run();
