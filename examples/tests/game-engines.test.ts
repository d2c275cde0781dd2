// Runs the manual's games in a browser, as they stand.

import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { build, transformSync } from "esbuild";
import type { Page } from "playwright-core";
import { project } from "../../runtime/host/tests/project.fixture.js";
import { browserTest, serveFolder } from "../../runtime/testing/tests/browser.fixture.js";
import { root, test } from "../../runtime/testing/tests/harness.fixture.js";
import { blocksOf } from "./manual.fixture.js";

const blocks = blocksOf(root);
const folder = project(Object.fromEntries(blocks.map(({ file, source }) => [file, source])), {
  packages: ["phaser", "pixi.js"],
});

/** Opens a page with the block of this name. Any worker's file of the same page is bundled beside it. */
async function withBlock(page: Page, name: string, body: () => Promise<unknown>, isolated = false): Promise<void> {
  const { file } = blocks.find(({ file }) => basename(file) === name)!;
  const workers = blocks.filter((block) => dirname(block.file) === dirname(file) && block.file.endsWith("-worker.ts"));
  const outdir = join(folder, "sites", name);
  const entryPoints = [file, ...workers.map((block) => block.file)].map((path) => join(folder, path));
  await build({
    entryPoints,
    bundle: true,
    format: "esm",
    minify: true,
    outdir,
    define: { __ROUSE_DIAGNOSTICS__: "false" },
  });
  writeFileSync(
    join(outdir, "index.html"),
    `<!doctype html><script type="module" src="${name.replace(".ts", ".js")}"></script>`,
  );
  const server = await serveFolder(outdir, { isolated });
  try {
    await page.goto(server.url);
    await body();
  } finally {
    await server.close();
  }
}

browserTest("a bare requestAnimationFrame loop runs a script to its end", (page) =>
  withBlock(page, "bare.ts", async () => {
    await page.getByText("Ready").waitFor();
    assert.equal(await page.innerText("body"), "Ready");
  }),
);

/** Waits until the canvas moves, clicks it, and only then expects `text`. */
async function movesUntilClicked(page: Page, text: string): Promise<void> {
  const canvas = page.locator("canvas");
  const pictures = new Set<string>();
  // A blank canvas and a figure at rest would make only two.
  while (pictures.size < 3) pictures.add((await canvas.screenshot()).toString("base64"));
  assert.equal(await page.innerText("body"), "");
  await canvas.click();
  await page.getByText(text).waitFor();
}

browserTest("PixiJS's ticker moves a ball, and destroying the ball ends its script", (page) =>
  withBlock(page, "pixi.ts", () => movesUntilClicked(page, "The ball's script has ended.")),
);

browserTest("in a Phaser scene, a guard patrols until it is clicked", (page) =>
  withBlock(page, "phaser.ts", () => movesUntilClicked(page, "The guard is down.")),
);

for (const isolated of [false, true]) {
  browserTest(`the game for a static host runs ${isolated ? "with" : "without"} the isolation headers`, (page) =>
    withBlock(
      page,
      "game.ts",
      () => page.getByText(`25600 heights from ${isolated ? 2 : 0} threads`).waitFor(),
      isolated,
    ),
  );
}

browserTest(
  "the manual's sine is close to Math.sin, and the same in Chromium as here to the last bit",
  async (page) => {
    const { source } = blocks.find(({ file }) => basename(file) === "sine.ts")!;
    const { code } = transformSync(source, { loader: "ts", format: "iife", globalName: "manual" });
    const angles = Array.from({ length: 10_000 }, (_, i) => (i - 5000) * 1.2345);
    const program = `(() => { ${code}; return [${angles}].map((x) => [manual.sine(x), manual.cosine(x)]); })()`;
    const here: number[][] = new Function(`return ${program}`)();
    assert.ok(angles.every((x, i) => Math.abs(here[i][0] - Math.sin(x)) + Math.abs(here[i][1] - Math.cos(x)) < 1e-9));
    assert.equal(await page.evaluate(`JSON.stringify(${program})`), JSON.stringify(here));
  },
);

test.run();
