import assert from "node:assert/strict";
import { AsyncLocalStorage } from "node:async_hooks";
import { once } from "node:events";
import { CancelledError, type JoinHandle, run, TimeoutError, timeout } from "rouse";
import { SharedMutex } from "rouse/shared";
import { rejection, sameType, test, thrown } from "../../testing/tests/harness.fixture.js";
import { assertIncludes } from "../../testing/tests/includes.fixture.js";
import { clusterTest, until } from "./cluster.fixture.js";
import * as jobs from "./jobs.fixture.js";

clusterTest(
  "a job waits for a worker, forks there, keeps its values and errors, and leaves nothing stored",
  async (s) => {
    const [cluster, { stored, manager }] = [await s.cluster(), await s.client()];
    const value = { when: new Date(5), bytes: new Uint8Array([1, 2]), map: new Map([[1n, [undefined, Number.NaN]]]) };
    const echoed = cluster.spawn(jobs.echo, value);
    const copy = structuredClone(value);
    value.bytes[0] = 9;
    await s.worker({ pool: { workers: 2 } });
    assert.deepEqual(await echoed, copy);
    const fib = cluster.spawn(jobs.fib, 12);
    sameType<typeof fib, JoinHandle<number>>(true);
    assert.equal(await run(fib), 144);
    const error = await rejection(cluster.spawn(jobs.refuse));
    assert.ok(error instanceof jobs.QuotaError);
    assert.deepEqual([error.message, error.limit, error.cause], ["over", 5, 1n]);
    assertIncludes(error.stack!, "jobs.fixture");
    await cluster.close();
    await until(async () => (await stored("rouse_jobs_default")) + (await stored("rouse_results_default")) === 0);
    assert.deepEqual([await manager.consumers.list("rouse_results_default").next(), s.errors], [[], []]);
    // @ts-expect-error: the arguments are checked.
    assert.throws(() => cluster.spawn(jobs.fib, "1"), /cluster.spawn: the cluster is closed/);
  },
);

clusterTest("each caller sees its own async context", async (s) => {
  const [cluster] = await Promise.all([s.cluster(), s.worker()]);
  const store = new AsyncLocalStorage<string>();
  const ask = function* () {
    yield* cluster.spawn(jobs.echo, 1);
    return store.getStore();
  };
  assert.deepEqual(await Promise.all(["a", "b"].map((user) => store.run(user, () => run(ask)))), ["a", "b"]);
});

clusterTest("abort, a signal and timeout reach a running job, and a queued one never starts", async (s) => {
  const [cluster, { stored }] = [await s.cluster(), await s.client()];
  await s.process(["--concurrency", "3"]);
  const controller = new AbortController();
  const aborted = cluster.spawn(jobs.logged, s.log, "a");
  const signalled = rejection(cluster.spawnWith({ signal: controller.signal }, jobs.logged, s.log, "b"));
  const timed = cluster.spawn(jobs.logged, s.log, "c");
  const queued = cluster.spawn(jobs.logged, s.log, "d");
  await until(() => s.lines().length === 3);
  queued.abort();
  await until(async () => (await stored("rouse_jobs_default")) === 3);
  aborted.abort("enough");
  controller.abort();
  assert.ok((await rejection(run(timeout(1, timed.abortOnDrop())))) instanceof TimeoutError);
  assert.equal((await rejection(aborted)).cause, "enough");
  assert.ok((await signalled) instanceof CancelledError);
  await until(() => s.lines().length === 6);
  assert.ok(
    (await rejection(cluster.spawnWith({ signal: controller.signal }, jobs.logged, s.log, "e"))) instanceof
      CancelledError,
  );
  assert.equal(await cluster.spawn(jobs.echo, 1), 1);
  assert.deepEqual(s.lines().sort(), ["end a", "end b", "end c", "start a", "start b", "start c"]);
  await cluster.close();
});

clusterTest("terminate aborts what is running", async (s) => {
  const [cluster] = await Promise.all([s.cluster(), s.process()]);
  const job = cluster.spawn(jobs.logged, s.log, "a");
  await s.logs("start a");
  await cluster.terminate();
  assert.equal(job.state, "cancelled");
  await s.logs("end a");
});

clusterTest("map keeps its order and its bound, and a failure ends it", async (s) => {
  const [cluster, { stored }] = [await s.cluster(), await s.client()];
  let taken = 0;
  function* numbers() {
    while (taken < 200) yield taken++;
  }
  const mapped = cluster.map(jobs.slowEcho, numbers(), { concurrency: 5 });
  await until(async () => (await stored("rouse_jobs_default")) === 5);
  assert.equal(taken, 5);
  await s.worker({ concurrency: 8 });
  assert.deepEqual(await mapped, [...Array(200).keys()]);
  assert.deepEqual(await cluster.map(jobs.echo, []), []);
  const endless = (function* () {
    for (;;) yield -1;
  })();
  assert.ok((await rejection(cluster.map(jobs.text, endless))) instanceof RangeError);
  assert.ok(endless.next().done);
});

clusterTest("a worker takes no more than it has room for, so a free one gets the rest", async (s) => {
  const cluster = await s.cluster();
  await s.process(["--concurrency", "2"]);
  for (const name of "ab") cluster.spawn(jobs.logged, s.log, name);
  await until(() => s.lines().length === 2);
  const rest = [..."cdefgh"].map((name) => cluster.spawn(jobs.logged, s.log, name, 0));
  const free = await s.process();
  assert.deepEqual(await Promise.all(rest), Array(6).fill(free.pid));
});

clusterTest("on SIGTERM a worker finishes its jobs, takes no other, and exits with 0", async (s) => {
  const [cluster, worker] = await Promise.all([s.cluster(), s.process()]);
  const job = cluster.spawn(jobs.logged, s.log, "a", 1000);
  cluster.spawn(jobs.logged, s.log, "b", 0);
  await s.logs("start a");
  worker.kill("SIGTERM");
  assert.deepEqual(await once(worker, "exit"), [0, null]);
  assert.equal(await job, worker.pid);
  assert.deepEqual(s.lines(), ["start a", "end a"]);
});

clusterTest("what cannot be sent is refused at spawn, and such a result fails its job", async (s) => {
  const [cluster] = await Promise.all([s.cluster(), s.worker()]);
  const refusal = (value: unknown) => thrown(() => cluster.spawn(jobs.echo, value)).message;
  assert.match(refusal("x".repeat(2 ** 20)), /^The arguments of echo cannot be sent.*max_payload/);
  assertIncludes(refusal(new SharedMutex()), "shared memory stays in its process");
  assertIncludes(refusal({ view: new Int32Array(new SharedArrayBuffer(4)) }), "shared memory");
  assertIncludes(refusal(new Blob([])), "only the platform");
  assertIncludes(refusal(/a/), "Send its source");
  assertIncludes(
    refusal(() => {}),
    "could not be cloned",
  );
  const largest = "x".repeat(2 ** 20 - 200);
  assert.ok((await cluster.spawn(jobs.echo, largest)) === largest);
  assert.match((await rejection(cluster.spawn(jobs.text, 2 ** 21))).message, /^The result of text cannot be sent/);
  assert.equal((await rejection(cluster.spawn(jobs.shared))).name, "DataCloneError");
  assert.throws(() => cluster.spawn(function other() {}), /"other" is not an export of jobs.fixture.js/);
});

clusterTest("a worker runs only its module's exports", async (s) => {
  const others = { missing() {}, constructor() {}, "pool.map"() {} };
  const [cluster] = await Promise.all([s.cluster({ jobs: others }), s.worker()]);
  for (const [name, fn] of Object.entries(others))
    assertIncludes((await rejection(cluster.spawn(fn))).message, `The worker has no job "${name}"`);
});

clusterTest("a name is never a wildcard, of a queue or of a topic", async (s) => {
  const names = ["a.b", "a.*", ">", "a_2e_b", "A.b", "é /\\\n"];
  const clusters = await Promise.all(names.map((queue) => s.cluster({ queue })));
  const handles = clusters.map((cluster, i) => cluster.spawn(jobs.echo, i));
  await s.worker({ queue: "a.*" });
  assert.equal(await handles[1], 1);
  const subscriptions = names.map((name) => clusters[0].topic<string>(name).subscribe());
  for (const name of names) clusters[0].topic<string>(name).publish(name);
  await clusters[0].flush();
  await clusters[0].terminate();
  assert.deepEqual(
    await Promise.all(subscriptions.map((each) => run(each.toArray()))),
    names.map((name) => [name]),
  );
  assert.deepEqual(
    handles.slice(2).map(({ state }) => state),
    Array(4).fill("running"),
  );
});

test.run();
