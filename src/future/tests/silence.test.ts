// Mistakes that would otherwise pass in silence, or be blamed on the wrong thing.

import assert from "node:assert/strict";
import { join } from "node:path";
import { installRouse, project } from "../../../runtime/host/tests/project.fixture.js";
import { node, script, test } from "../../../runtime/testing/tests/harness.fixture.js";

test("an unknown option gets one warning, with the nearest known name, and the call goes on", async () => {
  const { code, stderr } = await script(`
    import { Executor, retry, ready, run } from "rouse";
    import { spawnActor } from "rouse/flow";
    import { GameLoop } from "rouse/game";
    import { connect } from "rouse/io";
    import { Pool } from "rouse/pool";
    const module = "data:text/javascript,export const one = () => 1";
    const pool = await Pool.start({ module, workers: 1, maxThreads: 4 });
    for (let i = 0; i < 2; i++) {
      await pool.spawnWith({ transferList: [] }, (await import(module)).one);
      await run(retry(() => ready(), { attemps: 2, unset: undefined }), { Name: "x" });
      new Executor({ debug: { slowPoll: 5 } }).runUntilStalled({ maxTicks: 1, budget: 1 });
      const game = new GameLoop({ phases: [{ name: "a", fixed: 1 }] });
      game.spawn(ready(), { phase: "a" });
      spawnActor(() => ({}), { on: game, phase: "a", capacty: 1 });
      connect({ port: 1, hostname: "localhost" });
    }`);
  assert.equal(code, 0, stderr);
  assert.deepEqual(
    stderr
      .trim()
      .replace(/^Rouse: | has no option|, and ignores it. The nearest that it has is|["]|\.$/gm, "")
      .split("\n"),
    [
      "Pool.start maxThreads workers",
      "pool.spawnWith transferList transfer",
      "retry attemps attempts",
      "spawn Name name",
      "Executor: debug slowPoll slowPollMs",
      "runUntilStalled budget budgetMs",
      "A phase of a GameLoop fixed fixedMs",
      "spawnActor capacty capacity",
      "connect hostname host",
    ],
  );
});

test("a task that uses a second copy of Rouse is told so", async () => {
  const cwd = project({
    "other/b.mjs": 'export * from "rouse";',
    // It is never compiled. A frame needs no driver from the other copy, and so would simply work.
    "plain.mjs": "export function* waitFor(future) { yield* future; }",
    "main.mjs": `import * as A from "rouse"; import * as B from "./other/b.mjs"; import { waitFor } from "./plain.mjs";
      const bodies = [
        function* () { yield* B.sleep(1); },
        function* () { B.spawn(A.sleep(1)); },
        function* () { yield* A.future(B.timeout(100, waitFor(A.sleep(1)))); },
        B.scope(function* () {}),
        B.sleep(1).map(() => "A plain poll works."),
      ];
      for (const body of bodies) console.log(await A.run(body).catch((error) => error.message.split(",")[0]));`,
  });
  installRouse(join(cwd, "other"));
  const { stdout } = await node(["main.mjs"], { cwd });
  assert.equal(stdout, `${"Two copies of Rouse are loaded\n".repeat(4)}A plain poll works.\n`);
});

test.run();
