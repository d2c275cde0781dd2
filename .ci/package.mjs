// Checks the package as its users get it: from the tarball of `npm pack` and from a git URL, outside the checkout.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { cpSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, join, resolve } from "node:path";
import { pathToFileURL } from "node:url";

const scratch = mkdtempSync(join(tmpdir(), "rouse-package-"));
process.on("exit", () => rmSync(scratch, { recursive: true, force: true }));

const { exports, devDependencies } = JSON.parse(readFileSync("package.json", "utf8"));
const entries = Object.keys(exports).flatMap((key) =>
  exports[key].types && key !== "./compile/register" ? `rouse${key.slice(1)}` : [],
);
const tool = (name) => resolve("node_modules/.bin", name);

function run(cwd, command, ...args) {
  try {
    return execFileSync(command, args, { cwd, encoding: "utf8", stdio: "pipe", timeout: 240_000 });
  } catch (error) {
    console.error(`Failed in ${cwd}: ${command} ${args.join(" ")}\n${error.stdout}${error.stderr}`);
    process.exit(1);
  }
}

function pack() {
  run(".", "npm", "pack", "--pack-destination", scratch);
  return join(
    scratch,
    readdirSync(scratch).find((file) => file.endsWith(".tgz")),
  );
}

/** A repository of the working tree, which need not be committed, or be a repository itself. */
function repository() {
  const folder = join(scratch, "repository");
  const unwanted = [".git", ".hosts", "node_modules", "dist", "target"];
  cpSync(".", folder, { recursive: true, filter: (path) => !unwanted.includes(basename(path)) });
  run(folder, "git", "init");
  run(folder, "git", "add", ".");
  const settings = ["user.name=ci", "user.email=ci@localhost", "commit.gpgsign=false"].flatMap((one) => ["-c", one]);
  run(folder, "git", ...settings, "commit", "--message", "Everything");
  return `git+${pathToFileURL(folder)}`;
}

const JOBS = `import type { Coroutine } from "rouse";
import { fork } from "rouse/pool";

export function* fib(n: number): Coroutine<number> {
  return n < 2 ? n : (yield* fork(fib, n - 1)) + (yield* fork(fib, n - 2));
}`;

const program = (jobs, module) => `import { type Context, Pending, type Poll, run, timeout } from "rouse";
import { Pool } from "rouse/pool";
import { fib } from "${jobs}";
${entries.map((entry, i) => `import * as entry${i} from "${entry}";`).join("\n")}

class Twice {
  polled = false;
  poll(ctx: Context): Poll<string> {
    if (this.polled) return "woken";
    this.polled = true;
    ctx.waker.wake();
    return Pending;
  }
}

Pool.start({ module: ${module}, workers: 2 }).then(async (pool) => {
  const word: string = await run(timeout(60_000, new Twice()));
  const number: number = await pool.spawn(fib, 10);
  // @ts-expect-error: the types have not decayed to any.
  const _wrong = () => pool.spawn(fib, "10");
  console.log(word, number, [${entries.map((_, i) => `entry${i}`)}].every((entry) => Object.keys(entry).length > 0));
  await pool.close();
});`;

const STRICT = { strict: true, target: "es2022", skipLibCheck: false };
const ON_NODE = { ...STRICT, lib: ["es2022"], types: ["node"] };
const PROJECTS = {
  nodenext: { compilerOptions: { ...ON_NODE, module: "nodenext" }, files: ["main.mts", "main.cts"] },
  bundler: {
    compilerOptions: { ...ON_NODE, module: "preserve", moduleResolution: "bundler", noEmit: true },
    files: ["main.mts"],
  },
  page: {
    compilerOptions: { ...STRICT, module: "preserve", moduleResolution: "bundler", noEmit: true, types: [] },
    files: ["page.ts"],
  },
};

function tryOut(name, source) {
  const app = join(scratch, name);
  mkdirSync(app);
  const files = {
    "package.json": '{ "private": true }',
    "jobs.mts": JOBS,
    "jobs.cts": JOBS,
    "main.mts": program("./jobs.mjs", 'new URL("./jobs.mjs", import.meta.url)'),
    "main.cts": program("./jobs.cjs", 'require.resolve("./jobs.cjs")'),
    "page.ts": entries
      .flatMap((entry) => (["rouse/io", "rouse/cluster"].includes(entry) ? [] : `export * from "${entry}";`))
      .join("\n"),
  };
  for (const [file, text] of Object.entries(files)) writeFileSync(join(app, file), text);
  const types = `@types/node@${devDependencies["@types/node"]}`;
  run(app, "npm", "install", "--no-audit", "--no-fund", "--prefer-offline", "--ignore-scripts=false", source, types);

  const shipped = readdirSync(join(app, "node_modules/rouse"), { recursive: true });
  assert.deepEqual(
    shipped.filter((file) => /\.(test|fixture)\.|^(dist\/)?(bench|examples)|verify|tsbuildinfo|^\.ci/.test(file)),
    [],
  );
  for (const [project, config] of Object.entries(PROJECTS)) {
    writeFileSync(join(app, `${project}.json`), JSON.stringify(config));
    run(app, tool("tsc"), "--project", `${project}.json`);
  }
  assert.match(readFileSync(join(app, "main.cjs"), "utf8"), /require\("rouse"\)/);
  for (const main of ["main.mjs", "main.cjs"]) assert.equal(run(app, process.execPath, main), "woken 55 true\n");
  assert.match(run(app, "npx", "--no", "--", "rouse", "--help"), /^Usage: rouse worker/);
  console.log(`ok   from a ${name}: import, require, and types under ${Object.keys(PROJECTS).join(", ")}`);
}

const tarball = pack();
run(".", tool("publint"), "run", tarball, "--strict");
run(
  ".",
  tool("attw"),
  tarball,
  "--profile",
  "esm-only",
  "--entrypoints",
  ...entries.map((entry) => `.${entry.slice("rouse".length)}`),
);
console.log("ok   publint, Are the Types Wrong");
tryOut("tarball", tarball);
tryOut("git URL", repository());
