// Compiles every code block of the README and of docs/, and runs those that are whole programs.
//
// The blocks of a page share a folder, and one that begins with a comment such as "// jobs.ts" has that name. A block
// is a program unless it exports something, is a worker's or a test runner's file, or is marked "browser" after its
// language.
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import * as assert from "uvu/assert";
import { project } from "../../runtime/host/tests/project.fixture.js";
import { node, root, test } from "../../runtime/testing/tests/harness.fixture.js";

const NOT_CODE = ["sh", "text", "json"];
const pages = ["README.md", ...readdirSync(join(root, "docs"), { recursive: true }).map((file) => `docs/${file}`)]
  .filter((path) => path.endsWith(".md"))
  .map((path) => ({ path, text: readFileSync(join(root, path), "utf8") }));

const blocks = pages.flatMap(({ path, text }) =>
  [...text.matchAll(/^```(\w*)(.*)\n([\s\S]*?)^```$/gm)].flatMap(({ 1: language, 2: marks, 3: source, index }) => {
    if (language === "json") JSON.parse(source);
    if (NOT_CODE.includes(language)) return [];
    const line = text.slice(0, index).split("\n").length;
    const name = /^\/\/ ([\w.-]+\.c?[jt]s)\n/.exec(source)?.[1] ?? `line-${line}.${language}`;
    const isProgram =
      !/^(export|exports\.|module\.exports|serve\()/m.test(source) &&
      !marks.includes("browser") &&
      !name.includes(".test.");
    return {
      where: `${path}:${line}`,
      language,
      source,
      isProgram,
      inBrowser: marks.includes("browser"),
      file: join(path.replace(/\.md$/, ""), name),
    };
  }),
);

const compilerOptions = { strict: true, target: "es2022", module: "nodenext", types: ["node"], skipLibCheck: true };
const folder = project(
  {
    ...Object.fromEntries(blocks.map(({ file, source }) => [file, source])),
    "package.json": '{ "type": "module" }',
    "tsconfig.json": JSON.stringify({ compilerOptions, include: ["README", "docs"] }),
  },
  { packages: ["@types", "@opentelemetry", "pixi.js", "uvu"], declarations: true },
);

test("every code block compiles", async () => {
  assert.ok(blocks.length > 80);
  assert.equal(
    blocks.filter(({ language }) => language !== "ts" && language !== "js").map(({ where }) => where),
    [],
  );
  const { code, stdout } = await node([join(root, "node_modules/typescript/bin/tsc")], {
    cwd: folder,
    timeout: 100_000,
  });
  assert.is(code, 0, stdout);
  for (const { where, file } of blocks.filter(({ language }) => language === "js")) {
    assert.is((await node(["--check", file], { cwd: folder })).stderr, "", where);
  }
}, 120_000);

/** A comment after a `console.log` gives whole lines that the program prints, with a comma between two. */
const outputsOf = (source: string) => [...source.matchAll(/console\.log\(.*; \/\/ (.+)$/gm)].map(([, said]) => said);

test("every comment that gives an output is in a program that runs, or else for a browser", () => {
  assert.equal(
    blocks
      .filter(({ isProgram, inBrowser, source }) => !isProgram && !inBrowser && outputsOf(source).length > 0)
      .map(({ where }) => where),
    [],
  );
  assert.ok(blocks.flatMap(({ source }) => outputsOf(source)).length >= 47);
});

for (const { where, file, source } of blocks.filter(({ isProgram }) => isProgram)) {
  test(`the program at ${where} runs, and prints what it says`, async () => {
    const { code, stdout, stderr } = await node([file.replace(/\.ts$/, ".js")], { cwd: folder });
    assert.equal({ code, stderr }, { code: 0, stderr: "" });
    const printed = `\n${stdout}`.replace(/(, |\n)/g, "\n");
    for (const said of outputsOf(source))
      assert.ok(printed.includes(`\n${said.replaceAll(", ", "\n")}\n`), `${said} in ${stdout}`);
  });
}

test("every link between the pages leads somewhere, and the README lists every page", () => {
  const anchorsOf = (path: string) =>
    [...readFileSync(path, "utf8").matchAll(/^#+ (.+)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, "")
        .replaceAll(" ", "-"),
    );
  for (const { path, text } of pages) {
    const prose = text.replace(/^```[\s\S]*?^```$/gm, "").replace(/``.*?``|`[^`]*`/g, "");
    for (const [link, file, anchor] of prose.matchAll(/\]\((?!https:)([^)#]*)#?([^)]*)\)/g)) {
      const target = file === "" ? join(root, path) : join(root, dirname(path), file);
      assert.ok(existsSync(target) && (anchor === "" || anchorsOf(target).includes(anchor)), `${path}: ${link}`);
    }
    assert.ok(path === "README.md" || pages[0].text.includes(`](${path})`), `the README lacks ${path}`);
  }
});

test("every file that the architecture page names is there", () => {
  const { text } = pages.find(({ path }) => path === "docs/internals/architecture.md")!;
  const named = [...text.matchAll(/`([\w./-]+\.(?:ts|mjs)|[\w/]+\/)`/g)].map(([, path]) => path);
  assert.ok(named.length > 50);
  assert.equal(
    named.filter(
      (path) => !["", "runtime/pool", "runtime/executor"].some((base) => existsSync(join(root, base, path))),
    ),
    [],
  );
});

test.run();
