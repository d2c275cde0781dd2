// What the manual says of a game under Vite: its recipe for hot reload, and the size of its bundle.

import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { gzipSync } from "node:zlib";
import { vite as rouse } from "rouse/compile";
import { build, createServer, type Rolldown } from "vite";
import { project } from "../../runtime/host/tests/project.fixture.js";
import { browserTest } from "../../runtime/testing/tests/browser.fixture.js";
import { root, test } from "../../runtime/testing/tests/harness.fixture.js";
import { blocksOf } from "./manual.fixture.js";

const pageOf = (script: string) => `<!doctype html><body><script type="module" src="/${script}"></script>`;
const blocks = Object.fromEntries(
  blocksOf(root)
    .filter(({ file }) => dirname(file) === join("docs", "guide", "games"))
    .map(({ file, source }) => [basename(file), source]),
);

for (const compiled of [false, true]) {
  browserTest(
    `saving a${compiled ? " compiled" : ""} script replaces it, and the game keeps its data`,
    async (page) => {
      const folder = project({
        "package.json": '{ "type": "module" }',
        "index.html": pageOf("level.ts"),
        "level.ts": blocks["level.ts"],
        "guard.ts": blocks["guard.ts"],
      });
      const server = await createServer({
        root: folder,
        logLevel: "warn",
        plugins: compiled ? [rouse()] : [],
        server: { host: "127.0.0.1", port: 0 },
      });
      try {
        await server.listen();
        await page.goto(server.resolvedUrls!.local[0]);
        const shown = await page.evaluateHandle(() => {
          const texts: string[] = [];
          new MutationObserver((changes) => {
            for (const { addedNodes } of changes) texts.push(addedNodes[0].textContent!);
          }).observe(document.querySelector("p")!, { childList: true });
          return texts;
        });
        // A reload of the page would make the handle throw.
        const showsThrice = (verb: string) =>
          page.waitForFunction(([texts, verb]) => texts.filter((text) => text.includes(verb)).length >= 3, [
            shown,
            verb,
          ] as const);
        await showsThrice("walks");
        for (const verb of ["runs", "hops"]) {
          writeFileSync(join(folder, "guard.ts"), blocks["guard.ts"].replace("walks", verb));
          await showsThrice(verb);
        }

        const lines = (await shown.jsonValue()).map((text) => /(\w+): (\d+)/.exec(text)!);
        const verbs = lines.map(([, verb]) => verb).filter((verb, i, all) => verb !== all[i - 1]);
        assert.deepEqual(verbs, ["walks", "runs", "hops"]);
        assert.deepEqual(
          lines.map(([, , steps]) => Number(steps)),
          lines.map((_, i) => Number(lines[0][2]) + i),
        );
      } finally {
        await server.close();
      }
    },
  );
}

const GAME = `
  import { all, race, sleep, timeout } from "rouse";
  import { GameLoop, nextFrame, tween, waitUntil } from "rouse/game";
  globalThis.used = [all, race, sleep, timeout, GameLoop, nextFrame, tween, waitUntil];`;

/** The gzipped bytes of the game's production build. */
async function weigh(define: Record<string, string>): Promise<number> {
  const folder = project({ "index.html": pageOf("game.js"), "game.js": GAME });
  const built = await build({ root: folder, logLevel: "warn", define, build: { write: false, modulePreload: false } });
  const chunks = (built as Rolldown.RolldownOutput).output.filter((file) => file.type === "chunk");
  return chunks.reduce((bytes, { code }) => bytes + gzipSync(code).length, 0);
}

const builds: [string, Record<string, string>][] = [
  ["with its diagnostics", {}],
  ["without its diagnostics", { __ROUSE_DIAGNOSTICS__: "false" }],
];

for (const [how, define] of builds) {
  test(`Rouse adds less than 28 KB to a game, ${how}`, async () => {
    const bytes = await weigh(define);
    console.log(`Minified and gzipped, ${how}: ${bytes} bytes.`);
    assert.ok(bytes < 28_000, `${bytes} bytes`);
  });
}

test.run();
