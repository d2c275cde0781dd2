// Runs the code blocks of docs/guide/games.md as they stand.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { build } from "esbuild";
import type { Page } from "playwright-core";
import * as assert from "uvu/assert";
import { browserTest, serveFolder } from "../../runtime/testing/tests/browser.fixture.js";
import { root, test } from "../../runtime/testing/tests/harness.fixture.js";

async function withBlock(page: Page, file: string, body: () => Promise<unknown>): Promise<void> {
  const blocks = readFileSync(join(root, "docs/guide/games.md"), "utf8").split(/^```.*\n/m);
  const contents = blocks.find((block) => block.startsWith(`// ${file}\n`));
  assert.ok(contents, `the page has no block for ${file}`);
  const dir = mkdtempSync(join(tmpdir(), "rouse-engines-"));
  const server = await serveFolder(dir, { isolated: false });
  try {
    const stdin = { contents, loader: "ts", resolveDir: root } as const;
    await build({ stdin, bundle: true, format: "esm", outfile: join(dir, "main.js") });
    writeFileSync(join(dir, "index.html"), '<!doctype html><script type="module" src="main.js"></script>');
    await page.goto(server.url);
    await body();
  } finally {
    await server.close();
    rmSync(dir, { recursive: true });
  }
}

browserTest("a bare requestAnimationFrame loop runs a script to its end", (page) =>
  withBlock(page, "bare.ts", async () => {
    await page.getByText("Ready").waitFor();
    assert.is(await page.innerText("body"), "Ready");
  }),
);

browserTest("PixiJS's ticker moves a ball, and destroying the ball ends its script", (page) =>
  withBlock(page, "pixi.ts", async () => {
    const canvas = page.locator("canvas");
    const pictures = new Set<string>();
    // A blank canvas and a ball at rest would make only two.
    while (pictures.size < 3) pictures.add((await canvas.screenshot()).toString("base64"));
    assert.is(await page.innerText("body"), "");
    await canvas.click();
    await page.getByText("The ball's script has ended.").waitFor();
  }),
);

test.run();
