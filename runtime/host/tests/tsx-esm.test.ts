// TypeScript jobs under tsx, in a package of ES modules.
import { test } from "../../testing/tests/harness.fixture.js";
import { assertWorks, TSX } from "./project.fixture.js";
import { typedProject } from "./tsx.fixture.js";

const app = typedProject("module", { name: "my app #2 100%" });

test("tsx main.ts works, also with a tsx that is not installed in the project", () =>
  assertWorks(typedProject("module", { packages: [] }), TSX, "main.ts"));

test("node --import tsx works, and jobs.js can stand for jobs.ts", () =>
  assertWorks(app, "--import", "tsx", "as-js.ts"));

test("the jobs can be CommonJS", () => assertWorks(app, "--import=tsx", "foreign.ts"));

test("with no flag that names tsx, it is found from the jobs module", () => assertWorks(app, "registers.mjs"));

test.run();
