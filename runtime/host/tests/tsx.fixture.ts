// TypeScript programs for the tests under tsx.
import { JOBS, project, use } from "./project.fixture.js";

const main = (from: string, module: string): string =>
  `import { Pool } from "rouse/pool"; import * as jobs from "${from}"; ${use(`module: ${module}`)}`;

/** A project of that `type`. Its jobs have what Node cannot strip: an enum, and an import with no extension. */
export function typedProject(type: "module" | "commonjs", options?: Parameters<typeof project>[1]): string {
  const beside = (file: string): string =>
    type === "module" ? `new URL("./${file}", import.meta.url)` : `__dirname + "/${file}"`;
  const foreign = type === "module" ? "jobs.cts" : "jobs.mts";
  const files = {
    "package.json": JSON.stringify({ type }),
    "level.ts": "export enum Level { Low }",
    "jobs.ts": `export { Level } from "./level"; ${JOBS.ts}`,
    [foreign]: JOBS.ts,
    "main.ts": main("./jobs", beside("jobs.ts")),
    "main.mts": main("./jobs.js", '"jobs"'),
    "plain.mts": JOBS.ts,
    "registers.mjs": `import { register } from "tsx/esm/api"; import { Pool } from "rouse/pool"; register();
      const jobs = await import("./plain.mts"); ${use('module: "plain.mts"')}`,
    "as-js.ts": main("./jobs.js", beside("jobs.js")),
    "foreign.ts": `import { createRequire } from "node:module"; import { Pool } from "rouse/pool";
      const jobs = createRequire(${beside(foreign)})("./${foreign}"); ${use(`module: ${beside(foreign)}`)}`,
  };
  return project(files, { packages: ["tsx"], ...options });
}
