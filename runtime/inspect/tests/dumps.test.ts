import assert from "node:assert/strict";
import { Executor, ManualClock, Mutex, never, Pending, run, Semaphore, scope, sleep, spawn, yieldNow } from "rouse";
import { GameLoop } from "rouse/game";
import { defaultExecutor, formatDump } from "rouse/inspect";
import { Pool } from "rouse/pool";
import { arrivals, newGate, open, until } from "../../pool/tests/gate.fixture.js";
import { rejection, test, thrown } from "../../testing/tests/harness.fixture.js";
import * as jobs from "./jobs.fixture.js";

const start = (workers: number) => Pool.start({ module: new URL("./jobs.fixture.js", import.meta.url), workers });
const PATIENT = { timeoutMs: 25_000 };

test("a dump is printed as a tree of owners, with ages and what each task waits on", () => {
  const clock = new ManualClock();
  const executor = new Executor({ clock });
  const mutex = new Mutex();
  class Doorbell {
    poll = () => Pending;
  }
  executor.spawn(
    scope(function* (s) {
      s.spawn(() => mutex.lock().andThen(() => sleep(150)), { name: "loader" });
      s.spawn(mutex.lock(), { name: "saver", priority: "low" });
    }),
    { name: "level" },
  );
  executor.runUntilStalled();
  clock.advance(10);
  executor.spawn(new Doorbell());
  clock.advance(20);
  assert.deepEqual(formatDump(executor.dump()).split("\n"), [
    "task 1 level (waiting, 1 poll, 30 ms old): the end of task 2 scope",
    "└─ task 2 scope (waiting, 1 poll, 30 ms old): its children (2 left)",
    "   ├─ task 3 loader (waiting, 1 poll, 30 ms old): sleep, 120 ms left",
    "   └─ task 4 saver (waiting, low, 1 poll, 30 ms old): Mutex held by task 3 loader",
    "task 5 (ready, 0 polls, 20 ms old): Doorbell",
  ]);
});

test("a lock names its first holders, and says which have ended", () => {
  const executor = new Executor({ debug: false });
  const semaphore = new Semaphore(4);
  for (let i = 0; i < 5; i++) executor.spawn(semaphore.acquire().andThen(() => (i === 0 ? yieldNow() : never())));
  executor.runUntilStalled();
  assert.equal(
    executor.dump().at(-1)!.waitingOn,
    "Semaphore (1 permit) held by task 1 (ended), task 2, task 3, others",
  );
});

test("ages stay right on any clock, however many tasks have come and gone", () => {
  let time = 0;
  const executor = new Executor({ clock: { now: () => time } });
  for (time = 0; time < 5000; time++) {
    executor.spawn(time % 2000 === 7 ? never() : yieldNow());
    executor.runUntilStalled();
  }
  assert.deepEqual(
    executor.dump().map(({ ageMs }) => ageMs),
    [4993, 2993, 993],
  );
});

test("a name cannot break its line or steer the terminal, and a deep tree is printed", () => {
  const executor = new Executor();
  const nest = (depth: number): any => (depth === 0 ? never() : scope(() => nest(depth - 1)));
  executor.spawn(nest(20_000), { name: "a\nb\u001b[2J" });
  executor.runUntilStalled();
  const lines = formatDump(executor.dump()).split("\n");
  assert.equal(lines.length, 20_001);
  assert.ok(lines[0].startsWith("task 1 a\\u000ab\\u001b[2J ("));
  assert.ok(lines.at(-1)!.length < 200);
});

test("a paused script and the task that asks are shown as such", () => {
  const game = new GameLoop();
  const group = game.group();
  group.spawn(never());
  group.pause();
  let states: string[] = [];
  game.spawn(function* () {
    states = game.dump().map(({ state }) => state);
  });
  game.frame(1);
  assert.deepEqual(states, ["paused", "running"]);
});

test("the tasks of run can be dumped", async () => {
  const text = await run(function* () {
    const nap = spawn(sleep(60_000), { name: "nap" });
    yield* yieldNow();
    const dump = formatDump(defaultExecutor().dump());
    nap.abort();
    return dump;
  });
  assert.match(text, /^task 2 nap \(waiting, 1 poll, .*\): sleep, \d+ ms left$/m);
});

test("a pool's dump has each job under its name, with its children, and a stolen fork with its owner", async () => {
  const pool = await start(2);
  const gate = newGate();
  pool.spawnWith({ worker: 0, name: "parent" }, jobs.waitForAThief, gate);
  await until(() => arrivals(gate) === 1);
  pool.spawnWith({ worker: 0 }, jobs.napInAScope, "nap");
  await until(async () => /nap \(waiting/.test(formatDump(await pool.dump(PATIENT))));
  const dump = await pool.dump(PATIENT);
  assert.deepEqual(
    formatDump(dump)
      .replace(/\d+ m?s (old|left)/g, "…")
      .split("\n"),
    [
      "worker 0: 4 tasks",
      "  task 2 parent (waiting, 1 poll, …): the end of job 1 wait",
      "  task 3 napInAScope (waiting, 1 poll, …): the end of task 4 scope",
      "  └─ task 4 scope (waiting, 1 poll, …): the end of task 5 nap",
      "     └─ task 5 nap (waiting, 1 poll, …): sleep, …",
      "worker 1: 1 task",
      "  task 2 wait (waiting, 1 poll, …, forked by task 2 of worker 0): never()",
      "0 jobs queued",
    ],
  );
  assert.deepEqual(dump.workers[1].jobs, ["a fork of wait"]);
  await pool.terminate();
});

test("a stolen fork keeps its name while its result is copied", async () => {
  const pool = await start(2);
  const gate = newGate();
  const job = pool.spawn(jobs.forkSlowToCopy, gate);
  await until(() => arrivals(gate) > 0);
  const { workers } = await pool.dump({ timeoutMs: 0 });
  open(gate);
  await job;
  await pool.close();
  assert.deepEqual(workers.flatMap((worker) => worker.jobs).sort(), ["a fork of slowToCopy", "job 1 forkSlowToCopy"]);
});

test("a stuck worker is reported with its job, and does not hang the dump", async () => {
  const pool = await start(1);
  const gate = newGate();
  const all = [pool.spawn(jobs.block, gate), pool.spawn(jobs.yields, 1), pool.spawn(jobs.yields, 1)];
  await until(() => arrivals(gate) === 1);
  const dump = await pool.dump({ timeoutMs: 20 });
  assert.deepEqual(dump, { workers: [{ state: "stuck", tasks: [], jobs: ["job 1 block"] }], queued: 2 });
  assert.match(formatDump(dump), /^worker 0: stuck in a poll .*; it has started job 1 block\n2 jobs queued$/);
  open(gate);
  await Promise.all(all);
  assert.equal((await pool.dump(PATIENT)).workers[0].state, "live");
  await pool.close();
  assert.equal(formatDump(await pool.dump()), "worker 0: gone\n0 jobs queued");
});

test("a worker that dies during a dump is answered for by its replacement", async () => {
  const pool = await start(1);
  const death = rejection(pool.spawn(jobs.die));
  while (pool.stats().workers[0].jobs === 0);
  assert.equal((await pool.dump(PATIENT)).workers[0].state, "live");
  await death;
  await pool.close();
});

test("wrong arguments are named", async () => {
  const pool = await start(1);
  assert.match((await rejection(pool.dump(5 as never))).message, /^pool.dump takes options/);
  const dump = pool.dump();
  assert.match(thrown(() => formatDump(dump as never)).message, /Write formatDump\(await pool.dump\(\)\)/);
  await dump;
  await pool.close();
  assert.equal(formatDump([]), "No tasks.");
});

test.run();
