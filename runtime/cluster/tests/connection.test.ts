import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { Done, LaggedError, run } from "rouse";
import { generate } from "selfsigned";
import { project } from "../../host/tests/project.fixture.js";
import { node, rejection, test } from "../../testing/tests/harness.fixture.js";
import { assertIncludes } from "../../testing/tests/includes.fixture.js";
import { CLI, clusterTest, module, until } from "./cluster.fixture.js";
import * as jobs from "./jobs.fixture.js";

clusterTest("no server and no JetStream each get a clear error, and topics need no JetStream", async (s) => {
  await s.server.stop();
  assert.match(
    (await rejection(s.cluster())).message,
    /^Cluster.connect: could not connect to nats:.*Is nats-server -js/,
  );
  const { code, stderr } = await node([CLI, "worker", fileURLToPath(module), "--servers", s.server.url]);
  assert.deepEqual([code, /^rouse: .*could not connect.*\n$/.test(stderr)], [1, true]);
  await s.serve([]);
  for (const start of [() => s.cluster(), () => s.worker()])
    assertIncludes((await rejection(start())).message, "the server has no JetStream");
  const cluster = await s.cluster({ module: undefined });
  const subscription = cluster.topic<number>("t").subscribe();
  cluster.topic<number>("t").publish(1);
  assert.equal(await run(subscription.recv()), 1);
  assert.throws(() => cluster.spawn(jobs.echo, 1), /this cluster has no jobs/);
});

clusterTest("credentials and TLS pass through, from the options and from the command", async (s) => {
  const altNames = [
    { type: 7 as const, ip: "127.0.0.1" },
    { type: 2 as const, value: "localhost" },
  ];
  const pems = await generate([{ name: "commonName", value: "localhost" }], {
    algorithm: "sha256",
    extensions: [{ name: "subjectAltName", altNames }],
  });
  const [caFile, key] = [join(s.folder, "cert.pem"), join(s.folder, "key.pem")];
  writeFileSync(caFile, pems.cert);
  writeFileSync(key, pems.private);
  await s.serve(["--jetstream", "--tls", "--tlscert", caFile, "--tlskey", key, "--user", "ann", "--pass", "secret"]);
  assert.match((await rejection(s.cluster({ nats: { user: "ann", pass: "secret" } }))).message, /self.signed/);
  assertIncludes(
    (await rejection(s.cluster({ nats: { user: "ann", pass: "no", tls: { caFile } } }))).message,
    "Check the credentials",
  );
  assert.doesNotMatch(
    (await rejection(s.cluster({ servers: s.server.url.replace("//", "//ann:secret@") }))).message,
    /secret/,
  );
  const cluster = await s.cluster({ nats: { user: "ann", pass: "secret", tls: { caFile } } });
  await s.process(["--tls-ca", caFile], { NATS_USER: "ann", NATS_PASSWORD: "secret" });
  assert.equal(await cluster.spawn(jobs.echo, 1), 1);
});

clusterTest("a queue that its operator has limited fails the job that it refuses", async (s) => {
  const { manager } = await s.client();
  await manager.streams.add({
    name: "rouse_jobs_default",
    subjects: ["rouse.jobs.default"],
    retention: "workqueue",
    max_msgs: 1,
    discard: "new",
  });
  const cluster = await s.cluster();
  cluster.spawn(jobs.echo, 1);
  assert.match((await rejection(cluster.spawn(jobs.echo, 2))).message, /did not accept the job: maximum messages/);
});

clusterTest("a result that the server refuses fails its job with that reason", async (s) => {
  const { manager } = await s.client();
  await manager.streams.add({
    name: "rouse_results_default",
    subjects: ["rouse.results.default.*"],
    retention: "workqueue",
    max_msg_size: 500,
  });
  const [cluster] = await Promise.all([s.cluster(), s.worker()]);
  assert.match(
    (await rejection(cluster.spawn(jobs.text, 1000))).message,
    /did not accept the job's result: message size/,
  );
});

clusterTest("a failure that nobody joins goes to onError, and maxPending fails no job", async (s) => {
  const [cluster] = await Promise.all([s.cluster(), s.worker({ concurrency: 8, pool: { workers: 1, maxPending: 1 } })]);
  assert.deepEqual(await cluster.map(jobs.slowEcho, [9, 9, 9], { concurrency: 1e9 }), [9, 9, 9]);
  cluster.spawn(jobs.refuse);
  await until(() => s.errors.length > 0);
  assert.ok(s.errors[0] instanceof jobs.QuotaError);
});

clusterTest("bad messages are reported and removed, a later version is kept, and the worker goes on", async (s) => {
  const [cluster, { js, stored }] = [await s.cluster(), await s.client()];
  for (const bytes of [[], [0], [1, 2, 3], [0x52, 1, 1, 7, 255, 255, 255, 127], [0x52, 2, 1]])
    await js.publish("rouse.jobs.default", Uint8Array.from(bytes));
  await s.worker();
  assert.equal(await cluster.spawn(jobs.echo, 1), 1);
  assert.deepEqual(
    s.errors.map(({ message }) => /not one of Rouse's|malformed|version 2/.exec(message)?.[0]),
    ["not one of Rouse's", "not one of Rouse's", "malformed", "version 2"],
  );
  await until(async () => (await stored("rouse_jobs_default")) === 1);
});

clusterTest("a topic reaches each subscriber, tells a slow one what it missed, and skips a bad message", async (s) => {
  const [sender, receiver, { client }] = [await s.cluster(), await s.cluster(), await s.client()];
  const topic = receiver.topic<{ n: number }>("scores");
  const [quick, slow] = [topic.subscribe(), topic.subscribe({ capacity: 2 })];
  await receiver.flush();
  client.publish("rouse.topics.scores", "junk");
  await client.flush();
  for (let n = 0; n < 5; n++) sender.topic<{ n: number }>("scores").publish({ n });
  assert.deepEqual(
    await run(
      quick
        .map(({ n }) => n)
        .take(5)
        .toArray(),
    ),
    [0, 1, 2, 3, 4],
  );
  await receiver.flush();
  const lag = await rejection(run(slow.recv()));
  assert.ok(lag instanceof LaggedError);
  assert.deepEqual([lag.missed, slow.tryRecv(), quick.tryRecv(), s.errors.length], [3, { n: 3 }, Done, 2]);
  await receiver.close();
  assert.deepEqual(await run(slow.toArray()), [{ n: 4 }]);
  // @ts-expect-error: the messages are checked.
  assert.throws(() => topic.publish(1), /closed/);
});

test("without the client, the error says how to install it", async () => {
  const cwd = project({
    "main.mjs": 'import { Cluster } from "rouse/cluster"; await Cluster.connect({ servers: "127.0.0.1:0" });',
  });
  assertIncludes((await node(["main.mjs"], { cwd })).stderr, "npm install @nats-io/transport-node @nats-io/jetstream");
});

test("the command names a mistake in its arguments", async () => {
  const cases: [string[], RegExp][] = [
    [[], /Usage: rouse worker/],
    [["worker", "a.js", "--workers", "two"], /--workers takes a whole number/],
    [["worker", "a.js", "--wokers", "2"], /Unknown option '--wokers'/],
    [["worker", "missing.js", "--servers", "127.0.0.1:0"], /missing\.js/],
  ];
  for (const [args, message] of cases) {
    const { code, stderr } = await node([CLI, ...args]);
    assert.deepEqual([code, message.test(stderr)], [1, true], stderr);
  }
});

test.run();
