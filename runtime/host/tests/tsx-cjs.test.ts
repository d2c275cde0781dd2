// TypeScript jobs under tsx, in a CommonJS package, where tsx compiles Rouse to CommonJS too.
import { test } from "../../testing/tests/harness.fixture.js";
import { assertWorks, TSX } from "./project.fixture.js";
import { typedProject } from "./tsx.fixture.js";

const app = typedProject("commonjs", { name: "my app #2 100%" });

test("tsx main.ts works", () => assertWorks(app, TSX, "main.ts"));

test("node --import tsx works, and jobs.js can stand for jobs.ts", () =>
  assertWorks(app, "--import", "tsx", "as-js.ts"));

test("the jobs can be an ES module", () => assertWorks(app, "--import=tsx", "foreign.ts"));

test("the caller can be an ES module, and the path need not have an extension", () =>
  assertWorks(app, "--import", "tsx", "main.mts"));

test.run();
