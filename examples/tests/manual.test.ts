import assert from "node:assert/strict";
import { existsSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { node, root, test } from "../../runtime/testing/tests/harness.fixture.js";
import { blocksOf, outputsOf, pagesOf, testManual } from "./manual.fixture.js";

const [pages, blocks] = [pagesOf(root), blocksOf(root)];
const cwd = testManual(root);

test("every comment that gives an output is in a program that runs, or else for a browser", () => {
  assert.deepEqual(
    blocks
      .filter(
        ({ isProgram, marks, source }) => !isProgram && !marks.includes("browser") && outputsOf(source).length > 0,
      )
      .map(({ where }) => where),
    [],
  );
  assert.ok(blocks.flatMap(({ source }) => outputsOf(source)).length >= 47);
});

test("the tests that the manual shows pass under Vitest and Jest", async () => {
  const options = { cwd, timeout: 100_000, env: { NO_COLOR: "1", FORCE_COLOR: "0" } };
  const vitest = await node(
    [join(root, "node_modules/vitest/vitest.mjs"), "run", "--testTimeout=30000", "sleep.test", "pool.test"],
    options,
  );
  assert.match(vitest.stdout + vitest.stderr, /Tests +2 passed \(2\)/);
  const jest = await node(
    [
      "--experimental-vm-modules",
      join(root, "node_modules/jest/bin/jest.js"),
      "--config",
      '{"transform":{}}',
      "timeout.test",
    ],
    options,
  );
  assert.match(jest.stderr, /Tests: +1 passed, 1 total/);
}, 120_000);

test("the page of examples lists them all", async () => {
  const { stderr } = await node(["dist/examples/run.js", "--help"]);
  const { text } = pages.find(({ path }) => path === "docs/examples.md")!;
  assert.deepEqual(
    [...text.matchAll(/^\| `([\w-]+)/gm)].map(([, name]) => name).sort(),
    stderr.split("Examples: ")[1].trim().split(", ").sort(),
  );
});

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
  assert.deepEqual(
    named.filter(
      (path) => !["", "runtime/pool", "runtime/executor"].some((base) => existsSync(join(root, base, path))),
    ),
    [],
  );
});

test.run();
