// Each diagnostic, with its faulty program and the repaired twin, on each kind of executor.

import assert from "node:assert/strict";
import { type Coroutine, DiagnosticError, Executor, ManualClock } from "rouse";
import { GameLoop } from "rouse/game";
import { Pool } from "rouse/pool";
import { until } from "../../pool/tests/gate.fixture.js";
import { node, test } from "../../testing/tests/harness.fixture.js";
import * as jobs from "./mistakes.fixture.js";

const { debug } = jobs;
const module = new URL("./mistakes.fixture.js", import.meta.url);
type Job = (repaired: boolean) => Coroutine<void>;

const runners: Record<string, (job: Job, repaired: boolean, onError: (error: unknown) => void) => unknown> = {
  Executor: function onExecutor(job, repaired, onError) {
    const executor = new Executor({ clock: new ManualClock({ autoAdvance: true }), debug, onError });
    executor.spawn(job(repaired));
    executor.runUntilStalled();
    assert.equal(executor.size, 0);
  },
  GameLoop: function onGameLoop(job, repaired, onError) {
    const game = new GameLoop({ debug, onError, maxTicks: 1000 });
    game.spawn(job(repaired));
    for (let i = 0; i < 5; i++) game.frame(20);
    assert.equal(game.size, 0);
  },
  Pool: async function onPool(job, repaired, onError) {
    const pool = await Pool.start({ module, workers: 1, debug, onError });
    await pool.spawn(job, repaired);
    await pool.close();
  },
};

const MISTAKES: [string, Job, RegExp][] = [
  ["no-waker", jobs.noWaker, /^In task \d+.*, Doorbell returned Pending without ever taking the waker/],
  ["never-polled", jobs.neverPolled, /future of sleep\(\) was never polled.*\nIt was made at .*neverPolled .*mistakes/],
  ["slow-poll", jobs.slowPoll, /^One poll of task \d+.* took 24\d{4}\.\d ms, more than debug.slowPollMs \(120000\)/],
  ["cycle", jobs.cycle, /(left|right) waits on Mutex held by task \d+ (left|right);.*\n.* waits on Mutex held by task/],
  ["leaked-guard", jobs.leakedGuard, /^A guard of Mutex was still held when task \d+.*\nIt was taken at .*leakedGuard/],
];

for (const [name, runner] of Object.entries(runners)) {
  for (const [kind, job, message] of MISTAKES) {
    const reportsOf = async (repaired: boolean) => {
      const reports: any[] = [];
      await runner(job, repaired, (error) => reports.push(error));
      return reports;
    };

    test(`${name} reports ${kind} once, with the place of the spawn`, async () => {
      const reports = await reportsOf(false);
      assert.deepEqual(
        reports.map((report) => report.kind),
        [kind],
      );
      assert.ok(reports[0] instanceof DiagnosticError);
      assert.match(reports[0].message, message);
      const place =
        kind === "cycle" ? /mistakes\.fixture\.js:\d+:\d+/ : new RegExp(`on${name} .*mistakes\\.test\\.js:\\d+`);
      assert.match(reports[0].spawnedAt, place);
      assert.ok(reports[0].stack!.endsWith(`The task was spawned at ${reports[0].spawnedAt}`));
    });

    test(`${name} reports nothing once ${kind} is repaired`, async () => assert.deepEqual(await reportsOf(true), []));
  }
}

test("a pool names the place of a fork, and finds a portable future that takes no waker", async () => {
  const reports: any[] = [];
  const pool = await Pool.start({ module, workers: 2, debug, onError: (error) => reports.push(error) });
  await pool.spawn(jobs.forksAMistake);
  const silent = pool.spawn(jobs.silentPortable, {});
  await until(() => reports.length === 2);
  silent.abort();
  await pool.close();
  const find = (kind: string) => reports.find((report) => report.kind === kind);
  assert.match(find("leaked-guard").spawnedAt, /^forksAMistake /);
  assert.match(find("no-waker").message, /silentPortable, a portable future returned Pending/);
});

test("a report names the user's line, also with source maps", async () => {
  const source = `import { Executor, Pending } from "rouse";
    const executor = new Executor({ debug: { slowPollMs: Infinity }, onError: (error) => console.log(error.spawnedAt) });
    executor.spawn({ poll: () => Pending }); executor.tick();`;
  for (const flags of [[], ["--enable-source-maps"]]) {
    assert.match((await node([...flags, "--input-type=module", "-e", source])).stdout, /^[^\n]*\[eval1\]:3:\d+\n$/);
  }
});

test.run();
