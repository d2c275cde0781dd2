// A user's project in a temporary folder, with Rouse installed in it.

import assert from "node:assert/strict";
import { cpSync, mkdirSync, mkdtempSync, realpathSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { node, root } from "../../testing/tests/harness.fixture.js";

const parents: string[] = [];
process.once("exit", () => parents.forEach((parent) => rmSync(parent, { recursive: true, force: true })));

/** The command of tsx. */
export const TSX = join(root, "node_modules/tsx/dist/cli.mjs");

/** Jobs that only work on their worker's own copy of Rouse. `head` imports what they use, and `tail` exports them. */
function jobsBetween(head: string, tail: string, type = ""): string {
  return `${head}
    globalThis.evaluations = (globalThis.evaluations ?? 0) + 1;
    function* fib(n${type}) {
      return n < 2 ? n : (yield* fork(fib, n - 1)) + (yield* fork(fib, n - 2));
    }
    function* probe() {
      return [workerIndex(), yield* spawn(sleep(1).map(() => globalThis.evaluations))];
    }
    const twice = portable({ n: "i32" }, (state) => state.n * 2);
    const exit = () => process.exit(3);
    ${tail}`;
}

const IMPORTS = `import { sleep, spawn } from "rouse"; import { fork, portable, workerIndex } from "rouse/pool";`;
const REQUIRES = `const { sleep, spawn } = require("rouse"), { fork, portable, workerIndex } = require("rouse/pool");`;

/** The jobs module, in each language. */
export const JOBS = {
  esm: jobsBetween(IMPORTS, "export { fib, probe, twice, exit };"),
  // Node cannot tell these names without running the module.
  cjs: jobsBetween(REQUIRES, "Object.assign(exports, { fib, probe, twice, exit });"),
  ts: jobsBetween(IMPORTS, "export { fib, probe, twice, exit };", ": number"),
};

/** Code that uses `Pool` and `jobs`. It kills the worker first, so the replacement has to load the jobs too. */
export const use = (options: string): string => `
  Pool.start({ workers: 1, ${options} }).then(async (pool) => {
    const crash = await pool.spawn(jobs.exit).catch((error) => error.name);
    const results = [pool.spawn(jobs.fib, 10), pool.spawn(jobs.probe), pool.spawn(jobs.twice, { n: 21 }), pool.map(jobs.fib, [5])];
    console.log([crash, ...(await Promise.all(results)), globalThis.evaluations].join(" "));
    await pool.close();
  });`;

/** Runs a program made with `use`, and checks that all of it worked and that each thread evaluated the jobs once. */
export async function assertWorks(cwd: string, ...args: string[]): Promise<void> {
  const expected = { code: 0, stdout: "WorkerCrashedError 55 0,1 42 5 1\n", stderr: "" };
  assert.deepEqual(await node(args, { cwd }), expected, args.join(" ").slice(0, 80));
}

/** Copies Rouse into `folder`, as npm would. */
export function installRouse(folder: string, declarations = false): void {
  const filter = (path: string): boolean => !/[/\\](tests|verify)$|\.js(\.map)?$/.test(path);
  const target = join(folder, "node_modules/rouse");
  for (const part of ["package.json", "dist/lib"]) cpSync(join(root, part), join(target, part), { recursive: true });
  for (const part of declarations ? ["dist/src", "dist/runtime"] : []) {
    cpSync(join(root, part), join(target, part), { recursive: true, filter });
  }
}

/**
 * Writes a project that lasts until the process exits, and returns its folder. `packages` are installed beside Rouse.
 */
export function project(
  files: Record<string, string>,
  { name = "app", packages = [] as string[], declarations = false } = {},
): string {
  const parent = realpathSync(mkdtempSync(join(tmpdir(), "rouse-")));
  parents.push(parent);
  const folder = join(parent, name);
  installRouse(folder, declarations);
  for (const name of packages) {
    symlinkSync(join(root, "node_modules", name), join(folder, "node_modules", name), "junction");
  }
  for (const [path, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), text);
  }
  return folder;
}
