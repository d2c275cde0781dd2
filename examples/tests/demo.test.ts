import assert from "node:assert/strict";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { Page } from "playwright-core";
import { build, preview } from "vite";
import { browserTest, serveFolder } from "../../runtime/testing/tests/browser.fixture.js";
import { root, test } from "../../runtime/testing/tests/harness.fixture.js";
import { assertIncludes } from "../../runtime/testing/tests/includes.fixture.js";

const outDir = mkdtempSync(join(tmpdir(), "rouse-demo-"));
process.on("exit", () => rmSync(outDir, { recursive: true, force: true }));
const config = { root: join(root, "examples/demo"), logLevel: "warn", build: { outDir, emptyOutDir: true } } as const;
let built: Promise<unknown> | undefined;
const buildOnce = () => (built ??= build(config));

const count = async (page: Page, id: string) => Number(await page.textContent(`#${id}`));
const reaches = (page: Page, id: string, least: number) =>
  page.waitForFunction(`Number(document.getElementById("${id}").textContent) >= ${least}`);

/** What the moving layer shows, a few frames from now. */
const picture = (page: Page) =>
  page.evaluate(async () => {
    for (let frame = 0; frame < 5; frame++) await new Promise(requestAnimationFrame);
    return (document.getElementById("maze") as HTMLCanvasElement).toDataURL();
  });

/** A test on the running game, served as `npm run demo` serves it. Warnings fail it, as errors do. */
function demoTest(title: string, body: (page: Page) => Promise<void>): void {
  browserTest(title, async (page) => {
    await buildOnce();
    const server = await preview({ ...config, preview: { port: 0 } });
    const logged: string[] = [];
    page.on("console", (message) => logged.push(message.text()));
    try {
      assert.deepEqual(server.resolvedUrls!.network, []);
      await page.goto(server.resolvedUrls!.local[0]);
      await reaches(page, "agents", 3000);
      await body(page);
      assert.deepEqual(logged, []);
    } finally {
      await server.close();
    }
  });
}

demoTest("the demo's pool steals, a pause freezes its agents, and they move again after it", async (page) => {
  await reaches(page, "stolen", 1);
  await page.check("#pause");
  const frozen = await picture(page);
  assert.ok((await picture(page)) === frozen, "something moved during the pause");
  assert.equal(await count(page, "polls"), 0);
  await page.uncheck("#pause");
  while ((await picture(page)) === frozen);
});

demoTest("a click removes one agent and shows its cleanup, during a pause too", async (page) => {
  await page.click("#maze");
  await reaches(page, "cleanups", 1);
  assert.equal(await count(page, "agents"), 2999);

  await page.check("#pause");
  await page.evaluate(() => {
    const pen = (document.getElementById("maze") as HTMLCanvasElement).getContext("2d")!;
    const fillText = pen.fillText.bind(pen);
    const labels = new Set<string>();
    pen.fillText = (text, x, y) => {
      if (pen.globalAlpha === 1) document.title = [...labels.add(text)].join();
      fillText(text, x, y);
    };
  });
  await page.click("#maze", { position: { x: 100, y: 100 } });
  await page.waitForFunction(() => /agent \d+ cleaned up/.test(document.title));
  await reaches(page, "cleanups", 2);
  assert.equal(await count(page, "agents"), 2998);
});

demoTest("a small budget puts scripts off to later frames, in slow motion too", async (page) => {
  await page.check("#slow");
  await page.fill("#budget", "0.1");
  assert.equal(await page.textContent("#budget-ms"), "0.1 ms");
  await reaches(page, "deferred", 1);
});

browserTest("without the isolation headers the demo names them, and finds its paths without threads", async (page) => {
  await buildOnce();
  const server = await serveFolder(outDir, { isolated: false });
  try {
    await page.goto(server.url);
    await page.waitForSelector("#not-isolated");
    const text = await page.innerText("body");
    assertIncludes(text, "Cross-Origin-Opener-Policy: same-origin");
    assertIncludes(text, "Cross-Origin-Embedder-Policy: require-corp");
    assert.equal(await page.evaluate("typeof SharedArrayBuffer"), "undefined");
    await reaches(page, "jobs", 1000);
    assert.deepEqual([page.workers().length, await count(page, "stolen")], [0, 0]);
  } finally {
    await server.close();
  }
});

test.run();
