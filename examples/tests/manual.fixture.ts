// Compiles every code block of a README and its docs/, and runs those that are whole programs.
//
// The blocks of a page share a folder, and one that begins with a comment such as "// jobs.ts" has that name. A block
// is a program unless it exports something, is a worker's or a test runner's file, or is marked "browser" after its
// language. One that is marked "nats" gets a server, and a worker with the page's jobs.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { project } from "../../runtime/host/tests/project.fixture.js";
import { node, root, test } from "../../runtime/testing/tests/harness.fixture.js";
import { missing, NatsServer } from "../cluster/nats-server.js";

const NOT_CODE = ["sh", "text", "json"];
const PACKAGES = [
  "@types",
  "@jest",
  "@nats-io",
  "@opentelemetry",
  "fast-png",
  "phaser",
  "piscina",
  "pixi.js",
  "uvu",
  "vite",
  "vitest",
];

export function pagesOf(top: string) {
  return ["README.md", ...readdirSync(join(top, "docs"), { recursive: true }).map((file) => `docs/${file}`)]
    .filter((path) => path.endsWith(".md"))
    .map((path) => ({ path, text: readFileSync(join(top, path), "utf8") }));
}

export function blocksOf(top: string) {
  return pagesOf(top).flatMap(({ path, text }) =>
    [...text.matchAll(/^```(\w*)(.*)\n([\s\S]*?)^```$/gm)].flatMap(({ 1: language, 2: marks, 3: source, index }) => {
      if (language === "json") JSON.parse(source);
      if (NOT_CODE.includes(language)) return [];
      const line = text.slice(0, index).split("\n").length;
      const name = /^\/\/ ([\w.-]+\.c?[jt]s)\n/.exec(source)?.[1] ?? `line-${line}.${language}`;
      const isProgram =
        !/^(export|exports\.|module\.exports|serve\()/m.test(source) &&
        !marks.includes("browser") &&
        !name.includes(".test.");
      const file = join(path.replace(/\.md$/, ""), name);
      return { where: `${path}:${line}`, language, source, isProgram, marks, file };
    }),
  );
}

/** A comment after a `console.log` gives whole lines that the program prints, with a comma between two. */
export const outputsOf = (source: string) =>
  [...source.matchAll(/console\.log\(.*; \/\/ (.+)$/gm)].map(([, said]) => said);

async function withCluster(jobs: string, cwd: string, body: (env: object) => Promise<void>): Promise<void> {
  const server = await new NatsServer().start();
  const worker = spawn(
    process.execPath,
    ["node_modules/rouse/dist/lib/cli.js", "worker", jobs, "--servers", server.url],
    { cwd },
  );
  try {
    await once(worker.stdout, "data");
    await body({ NATS_URL: server.url });
  } finally {
    worker.kill("SIGKILL");
    await server.close();
  }
}

/**
 * Adds the tests of the manual under `top`. `files` are compiled along with it, in the folder that is returned.
 * `meanings` has the output for each comment that only describes it.
 */
export function testManual(
  top: string,
  files: Record<string, string> = {},
  meanings: Record<string, string> = {},
): string {
  const blocks = blocksOf(top);
  const compilerOptions = { strict: true, target: "es2022", module: "nodenext", types: ["node"], skipLibCheck: true };
  const folder = project(
    {
      ...files,
      ...Object.fromEntries(blocks.map(({ file, source }) => [file, source])),
      "package.json": '{ "type": "module" }',
      "tsconfig.json": JSON.stringify({ compilerOptions, include: ["README", "docs", "examples"] }),
    },
    { packages: PACKAGES, declarations: true },
  );

  test("every code block compiles", async () => {
    assert.ok(blocks.length > 80);
    assert.deepEqual(
      blocks.filter(({ language }) => language !== "ts" && language !== "js").map(({ where }) => where),
      [],
    );
    const { code, stdout } = await node([join(root, "node_modules/typescript/bin/tsc")], {
      cwd: folder,
      timeout: 100_000,
    });
    assert.equal(code, 0, stdout);
    for (const { where, file } of blocks.filter(({ language }) => language === "js")) {
      assert.equal((await node(["--check", file], { cwd: folder })).stderr, "", where);
    }
  }, 120_000);

  for (const { where, file, source, marks } of blocks.filter(({ isProgram }) => isProgram)) {
    const check = async (env = {}) => {
      const { code, stdout, stderr } = await node([file.replace(/\.ts$/, ".js")], { cwd: folder, env });
      assert.deepEqual({ code, stderr }, { code: 0, stderr: "" });
      const printed = `\n${stdout}`.replace(/(, |\n)/g, "\n");
      for (const said of outputsOf(source).map((said) => meanings[said] ?? said))
        assert.ok(printed.includes(`\n${said.replaceAll(", ", "\n")}\n`), `${said} in ${stdout}`);
    };
    const title = `the program at ${where} runs, and prints what it says`;
    if (!marks.includes("nats")) test(title, check);
    else if (missing) test.skip(`${title}: ${missing}`);
    else test(title, () => withCluster(join(dirname(file), "jobs.js"), folder, check));
  }
  return folder;
}
