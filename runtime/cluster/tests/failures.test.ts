import assert from "node:assert/strict";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import { WorkerCrashedError } from "rouse/pool";
import { rejection, test } from "../../testing/tests/harness.fixture.js";
import { assertIncludes } from "../../testing/tests/includes.fixture.js";
import { clusterTest, until } from "./cluster.fixture.js";
import * as jobs from "./jobs.fixture.js";

const SOON = ["--ack-wait-ms", "1000"];

clusterTest("the job of a killed worker runs again elsewhere", async (s) => {
  const [cluster, doomed] = await Promise.all([s.cluster(), s.process(SOON)]);
  const job = cluster.spawn(jobs.logged, s.log, "a", 2000);
  await s.logs("start a");
  doomed.kill("SIGKILL");
  const other = await s.process();
  assert.equal(await job, other.pid);
});

clusterTest("a job that kills its process fails after its attempts", async (s) => {
  const cluster = await s.cluster({ attempts: 2 });
  const failure = rejection(cluster.spawn(jobs.killProcess, s.log));
  for (let i = 0; i < 2; i++) await once(await s.process(SOON), "exit");
  await s.process();
  assert.ok((await failure) instanceof WorkerCrashedError);
  assertIncludes(
    (await failure).message,
    "killProcess was given to a worker 2 times, and none answered: its process died",
  );
  assert.equal(s.lines().length, 2);
});

clusterTest("a job that kills its thread fails after its attempts, with the cause", async (s) => {
  const [cluster] = await Promise.all([s.cluster(), s.worker()]);
  const error = await rejection(cluster.spawnWith({ attempts: 4 }, jobs.killThread, s.log));
  assert.ok(error instanceof WorkerCrashedError);
  assert.match(error.message, /died.*7/);
  assert.equal(s.lines().length, 4);
});

clusterTest("a job that outlasts ackWaitMs runs once", async (s) => {
  const [cluster] = await Promise.all([s.cluster(), s.process(["--ack-wait-ms", "3000"])]);
  await s.process();
  await cluster.spawn(jobs.logged, s.log, "a", 5000);
  assert.deepEqual(s.lines(), ["start a", "end a"]);
});

clusterTest("a caller that was cut off gets its result, and sends what it spawned meanwhile", async (s) => {
  const [link, { stored }] = [await s.link(), await s.client()];
  const cluster = await s.cluster({ servers: link.servers });
  const before = cluster.spawn(jobs.echo, "before");
  await until(() => stored("rouse_jobs_default"));
  link.cut();
  const meanwhile = cluster.spawn(jobs.echo, "meanwhile");
  await s.worker();
  await until(() => stored("rouse_results_default"));
  link.mend();
  assert.deepEqual(await Promise.all([before, meanwhile]), ["before", "meanwhile"]);
  await cluster.close();
});

clusterTest("an abort reaches a worker that was cut off when it was sent", async (s) => {
  const [link, { stored }, cluster] = [await s.link(), await s.client(), await s.cluster()];
  await s.process(["--servers", link.servers]);
  const job = cluster.spawn(jobs.logged, s.log, "a");
  await s.logs("start a");
  link.cut();
  job.abort();
  await cluster.close();
  assert.deepEqual([await stored("rouse_jobs_default"), s.lines()], [0, ["start a"]]);
  link.mend();
  await s.logs("end a");
});

clusterTest("the queue goes on after the abort of a job whose worker has died", async (s) => {
  const [cluster, doomed] = await Promise.all([s.cluster(), s.process([...SOON, "--concurrency", "2"])]);
  const first = cluster.spawn(jobs.logged, s.log, "a", 1500);
  const second = cluster.spawn(jobs.logged, s.log, "b");
  await s.logs("start b");
  doomed.kill("SIGKILL");
  second.abort();
  const other = await s.process();
  assert.equal(await first, other.pid);
  assert.equal(await cluster.spawn(jobs.echo, 1), 1);
  assert.equal(s.lines().filter((line) => line === "start b").length, 1);
});

clusterTest("a job that is aborted while the server is away never runs", async (s) => {
  const link = await s.link();
  const [cluster] = await Promise.all([s.cluster({ servers: link.servers }), s.worker()]);
  link.cut();
  const job = cluster.spawn(jobs.logged, s.log, "a", 0);
  await delay(50);
  job.abort();
  await rejection(job);
  link.mend();
  await cluster.flush();
  await cluster.close();
  assert.equal(await (await s.cluster()).spawn(jobs.echo, 1), 1);
  assert.deepEqual([s.lines(), s.errors], [[], []]);
});

clusterTest("an abort spares the job that has its place in a stream that was made anew", async (s) => {
  const [first, { manager, stored }] = [await s.cluster(), await s.client()];
  const lost = first.spawn(jobs.echo, 1);
  await until(() => stored("rouse_jobs_default"));
  await manager.streams.delete("rouse_jobs_default");
  const other = (await s.cluster()).spawn(jobs.echo, 2);
  await until(() => stored("rouse_jobs_default"));
  lost.abort();
  await first.close();
  await s.worker();
  assert.equal(await other, 2);
});

clusterTest("large jobs wait their turn, and not on the socket", async (s) => {
  const link = await s.link();
  const cluster = await s.cluster({ servers: link.servers });
  const unanswered = link.hold();
  const handles = Array.from({ length: 20 }, () => cluster.spawn(jobs.echo, "x".repeat(900_000)));
  await until(() => unanswered() > 1_800_000);
  await delay(200);
  assert.ok(unanswered() < 2 ** 22);
  link.cut();
  link.mend();
  await s.worker();
  assert.equal((await Promise.all(handles)).length, 20);
});

clusterTest("a worker that has no thread left stops, and leaves the jobs to others", async (s) => {
  const broken = join(s.folder, "broken");
  const cluster = await s.cluster();
  const worker = await s.worker({ concurrency: 4, pool: { workers: 1, env: { FAIL_IF_THERE: broken } } });
  const closed = rejection(worker.closed);
  writeFileSync(broken, "");
  const killer = rejection(cluster.spawnWith({ attempts: 1 }, jobs.killThread, s.log));
  await killer;
  const results = cluster.map(jobs.echo, Array(20).keys());
  assertIncludes((await closed).message, "could not be replaced");
  await s.worker();
  assert.deepEqual(await results, [...Array(20).keys()]);
});

clusterTest("terminate stops a worker whose server is away", async (s) => {
  const [cluster, worker] = await Promise.all([s.cluster(), s.worker()]);
  const job = cluster.spawn(jobs.logged, s.log, "a");
  await s.logs("start a");
  await s.server.stop();
  await worker.terminate();
  assert.deepEqual([job.state, s.lines()], ["running", ["start a"]]);
});

clusterTest("a connection that ends for good cancels a caller's jobs, and fails a worker", async (s) => {
  const nats = { reconnect: false };
  const cluster = await s.cluster({ nats });
  const worker = await s.worker({ nats });
  const [job, closed] = [rejection(cluster.spawn(jobs.logged, s.log, "a")), rejection(worker.closed)];
  await s.logs("start a");
  await s.server.stop();
  assert.equal((await job).name, "CancelledError");
  assertIncludes((await closed).message, "lost its connection for good");
});

clusterTest(
  "under load, with workers killed and the server restarted, no job is lost",
  async (s) => {
    const cluster = await s.cluster({ attempts: 50 });
    const flags = [...SOON, "--concurrency", "20"];
    const workers = await Promise.all([s.process(flags), s.process(flags)]);
    let [taken, stormy] = [0, true];
    function* numbers() {
      while (stormy) yield taken++;
    }
    const results = cluster.map(jobs.slowEcho, numbers());
    for (const [round, signal] of (["SIGINT", "SIGKILL", "SIGKILL"] as const).entries()) {
      const progress = (from = taken) => until(() => taken > from + 300);
      await progress();
      workers[round % 2].kill("SIGKILL");
      workers[round % 2] = await s.process(flags);
      await progress();
      await s.server.stop(signal);
      await delay(200);
      await s.server.start();
    }
    stormy = false;
    assert.deepEqual(await results, [...Array(taken).keys()]);
    assert.deepEqual(s.errors, []);
  },
  90_000,
);

test.run();
