import assert from "node:assert/strict";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { buildSync } from "esbuild";
import { channel, Executor, sleep, spawn, yieldNow } from "rouse";
import { GameLoop, nextFrame } from "rouse/game";
import { type TraceEvent, Tracer } from "rouse/inspect";
import { Pool } from "rouse/pool";
import { arrivals, newGate, until } from "../../pool/tests/gate.fixture.js";
import { node, rejection, root, test, thrown } from "../../testing/tests/harness.fixture.js";
import { assertIncludes } from "../../testing/tests/includes.fixture.js";
import { checkFormat } from "./format.fixture.js";
import * as jobs from "./jobs.fixture.js";

const start = (workers: number) => Pool.start({ module: new URL("./jobs.fixture.js", import.meta.url), workers });
const names = (slices: TraceEvent[]) => slices.map(({ name }) => name);
const read = (tracer: Tracer) => checkFormat(tracer.toJSON());

test("spawns, wakes and polls are recorded in order, with an arrow to each poll", () => {
  const executor = new Executor();
  const tracer = new Tracer();
  tracer.attach(executor);
  const [tx, rx] = channel(1);
  executor.spawn(rx.recv(), { name: "reader" });
  executor.spawn(tx.send(1), { name: '"</writer>\n' });
  executor.runUntilStalled();
  const { slices, arrows } = read(tracer);
  const writer = '"</writer>\n';
  assert.deepEqual(names(slices), ["spawn reader", `spawn ${writer}`, "reader", writer, "wake reader", "reader"]);
  assert.deepEqual(arrows.map(names), [
    ["spawn reader", "reader"],
    [`spawn ${writer}`, writer],
    ["wake reader", "reader"],
  ]);
});

test("it takes in tasks that are already running, of several executors, and records nothing after stop", () => {
  const [executor, game] = [new Executor(), new GameLoop()];
  executor.spawn(jobs.yields(5), { name: "a" });
  game.spawn(nextFrame().andThen(nextFrame), { name: "b" });
  executor.tick();
  game.frame(1);
  const tracer = new Tracer();
  tracer.attach(executor);
  tracer.attach(game);
  executor.tick();
  game.frame(1);
  tracer.stop();
  executor.runUntilStalled();
  game.frame(1);
  assert.deepEqual(names(read(tracer).slices), ["a", "wake a", "wake b", "b"]);
  assert.equal(executor.size + game.size, 0);
});

test("an executor that waits is parked, on the event loop and under blockOn", async () => {
  const executor = new Executor();
  const tracer = new Tracer();
  tracer.attach(executor);
  const parks = () => read(tracer).slices.filter(({ args }) => args!.kind === "park").length;
  executor.spawn(function* () {
    while (parks() === 0) yield* sleep(5);
  });
  await executor.run();
  const before = parks();
  executor.blockOn(function* () {
    while (parks() === before) yield* sleep(5);
  });
  assert.ok(before > 0 && parks() > before);
});

test("a full buffer keeps the newest events, and says how many it dropped", () => {
  const executor = new Executor();
  const tracer = new Tracer({ capacity: 10 });
  tracer.attach(executor);
  executor.spawn(function* () {
    for (let i = 0; i < 100; i++) yield* yieldNow();
    spawn(yieldNow(), { name: "last" });
  });
  executor.runUntilStalled();
  assert.equal(tracer.toJSON().otherData.dropped, 1 + 3 * 100 + 2 + 6 - 10);
  assert.deepEqual(names(read(tracer).slices).slice(-4), ["spawn last", "last", "wake last", "last"]);
});

test("a pool has a track for each thread, on one time base, with steals and arrows between threads", async () => {
  const pool = await start(2);
  const tracer = new Tracer();
  await tracer.attach(pool);
  const gate = newGate();
  pool.spawnWith({ worker: 0 }, jobs.waitForAThief, gate);
  await until(() => arrivals(gate) === 1);
  const seen = performance.now() * 1000;
  await until(() => read(tracer).slices.some(({ args }) => args!.kind === "park"));
  await pool.terminate();
  const { tracks, slices, arrows } = read(tracer);
  const where = (slice: TraceEvent) => `${slice.name} on ${tracks.get(slice.tid)}`;
  assert.deepEqual(
    arrows.map((arrow) => arrow.map(where)),
    [
      ["spawn waitForAThief on main", "waitForAThief on worker 0"],
      ["spawn wait on worker 0", "wait on worker 1"],
    ],
  );
  assert.deepEqual(slices.filter(({ args }) => args!.kind === "steal").map(where), ["steal wait on worker 1"]);
  assert.ok(arrows[1][1].ts <= seen);
});

test("the poll in which a worker died or is stuck is in the trace, and a replacement goes on recording", async () => {
  const pool = await start(1);
  const tracer = new Tracer();
  await tracer.attach(pool);
  await rejection(pool.spawn(jobs.die));
  const gate = newGate();
  pool.spawn(jobs.block, gate);
  await until(() => arrivals(gate) === 1);
  const [died, stuck] = read(tracer).slices.filter(({ args }) => args!.unfinished);
  assert.deepEqual(names([died, stuck]), ["die", "block"]);
  assert.ok(died.ts + died.dur! <= stuck.ts);
  assert.match(thrown(() => new Tracer().attach(pool)).message, /another tracer records this pool/);
  await pool.terminate();
});

test("the example writes trace.json from a pool of two workers", async () => {
  const cwd = mkdtempSync(join(tmpdir(), "rouse-trace-"));
  const { code, stdout } = await node([join(root, "dist/examples/run.js"), "trace"], { cwd });
  assert.equal(code, 0);
  assert.match(stdout, /Wrote trace.json/);
  const { tracks, slices, arrows } = checkFormat(JSON.parse(readFileSync(join(cwd, "trace.json"), "utf8")));
  assert.deepEqual([...tracks.values()], ["main", "worker 0", "worker 1"]);
  for (const kind of ["spawn", "poll", "wake"]) assert.ok(slices.some(({ args }) => args!.kind === kind));
  assert.ok(arrows.some(([from, to]) => from.tid !== to.tid));
  rmSync(cwd, { recursive: true });
});

test("a bundle of the core holds no tracer, and one that asks for it does", () => {
  const tracing = (contents: string) => {
    const stdin = { contents, resolveDir: root };
    const [{ text }] = buildSync({ stdin, bundle: true, format: "esm", write: false }).outputFiles;
    return ["Tracer", "Recorder", "TraceBuffer"].filter((name) => text.includes(`${name} = `));
  };
  assert.deepEqual(tracing('export * from "rouse"; export * from "rouse/game";'), []);
  assert.deepEqual(tracing('export { Tracer } from "rouse/inspect";'), ["Tracer", "Recorder", "TraceBuffer"]);
});

test("wrong arguments are named", async () => {
  const [tracer, executor] = [new Tracer(), new Executor()];
  assert.match(thrown(() => new Tracer(executor as never)).message, /then tracer.attach\(executor\)/);
  assert.match(thrown(() => new Tracer({ capacity: 0 })).message, /capacity must be a whole number/);
  assert.match(thrown(() => tracer.attach({} as never)).message, /takes an Executor, a GameLoop or a Pool/);
  assert.match((await rejection(tracer.save(undefined as never))).message, /takes a path/);
  tracer.attach(executor);
  assert.match(thrown(() => tracer.attach(executor)).message, /attached already/);
  tracer.stop();
  assert.match(thrown(() => tracer.attach(executor)).message, /has stopped/);
});

test("a tracer that stops leaves nothing on its executor, and a later one sees the same tasks", () => {
  const executor = new Executor({ debug: false });
  executor.spawn(
    function* () {
      for (;;) yield* yieldNow();
    },
    { name: "spinner" },
  );
  for (let round = 0; round < 2; round++) {
    const tracer = new Tracer();
    tracer.attach(executor);
    executor.tick();
    tracer.stop();
    assertIncludes(JSON.stringify(tracer), "spinner");
    assert.equal((executor as any).scheduler.observers, undefined);
  }
});

test.run();
