// TypeScript jobs under tsx, in a CommonJS package, where tsx compiles Rouse to CommonJS too.
import assert from "node:assert/strict";
import { node, test } from "../../testing/tests/harness.fixture.js";
import { assertWorks, project, TSX } from "./project.fixture.js";
import { typedProject } from "./tsx.fixture.js";

const app = typedProject("commonjs", { name: "my app #2 100%" });

test("tsx main.ts works", () => assertWorks(app, TSX, "main.ts"));

test("node --import tsx works, and jobs.js can stand for jobs.ts", () =>
  assertWorks(app, "--import", "tsx", "as-js.ts"));

test("the jobs can be an ES module", () => assertWorks(app, "--import=tsx", "foreign.ts"));

test("the caller can be an ES module, and the path need not have an extension", () =>
  assertWorks(app, "--import", "tsx", "main.mts"));

test("a CommonJS module that is itself a function is the job named default", async () => {
  const cwd = project({
    "add.cjs": "module.exports = (a, b) => a + b;",
    "main.cjs": `require("rouse/pool").Pool.start({ module: "add.cjs", workers: 1 }).then(async (pool) => {
      console.log(await pool.spawn(require("./add.cjs"), 1, 2));
    });`,
  });
  for (const command of [[], [TSX]])
    assert.deepEqual(await node([...command, "main.cjs"], { cwd }), { code: 0, stdout: "3\n", stderr: "" });
});

test.run();
