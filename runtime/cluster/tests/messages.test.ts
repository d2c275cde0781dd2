import { deepStrictEqual } from "node:assert";
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { ActorStoppedError } from "../../../src/flow/errors.js";
import { DeadlockError, DiagnosticError, SemaphoreClosedError } from "../../index.js";
import { PoolFullError } from "../../pool/errors.js";
import { node, root, test } from "../../testing/tests/harness.fixture.js";
import { Messages } from "../messages.js";
import { queueNames, topicSubject } from "../names.js";
import * as jobs from "./jobs.fixture.js";
import { errors, head, values } from "./samples.fixture.js";

const messages = new Messages(() => 2 ** 20, [jobs]);
/** Never rewrite that file: a new version gets one of its own. */
const stored = JSON.parse(readFileSync(join(root, "runtime/cluster/tests/version-1.json"), "utf8"));
const [job, result, failure, topic] = ["job", "result", "failure", "topic"].map((kind) =>
  Buffer.from(stored[kind], "base64"),
);

test("messages of version 1 are read whole", () => {
  const [readHead, readArguments] = messages.readJob(job);
  deepStrictEqual([readHead, readArguments()], [head, values()]);
  deepStrictEqual(messages.readResult(result), [300, { failed: false, value: values() }]);
  deepStrictEqual(messages.readTopic(topic), values());
  const [id, { failed, value }] = messages.readResult(failure);
  const described = (list: unknown) => (list as Error[]).map((e) => [e.constructor.name, e.name, e.message, e.stack]);
  assert.deepEqual([id, failed, described(value)], [300, true, described(errors())]);
});

test("what is written is version 1, under the names that it was stored by", () => {
  assert.deepEqual([...messages.writeJob(head, values())], [...job]);
  assert.deepEqual([...messages.writeResult(head, { failed: false, value: values() })], [...result]);
  assert.deepEqual([...messages.writeTopic(values())], [...topic]);
  const { jobs, results, aborts, resultsOf } = queueNames("a.b", "queue");
  assert.deepEqual(
    [jobs.stream, jobs.subject, results.stream, resultsOf("c"), aborts, topicSubject("*")],
    [
      "rouse_jobs_a_2e_b",
      "rouse.jobs.a_2e_b",
      "rouse_results_a_2e_b",
      "rouse.results.a_2e_b.c",
      "rouse.aborts.a_2e_b",
      "rouse.topics._2a_",
    ],
  );
});

test("no part of a message passes for a whole one", () => {
  for (let length = 0; length < job.length; length++)
    assert.throws(() => messages.readJob(job.subarray(0, length))[1]());
});

test("a changed message gives a value that can be sent on, or an error, and changes no prototype", () => {
  const prototypes = [Object, Array, Error, Map, Function, jobs.QuotaError].map((type) => type.prototype);
  const snapshot = () =>
    prototypes.map((each) => [Object.getPrototypeOf(each), Object.entries(Object.getOwnPropertyDescriptors(each))]);
  const before = snapshot();
  const hostile = messages.writeTopic(JSON.parse('{"__proto__":{"a":1},"constructor":{"prototype":{"b":[1]}}}'));
  assert.equal(Object.getPrototypeOf(messages.readTopic(hostile)), Object.prototype);
  const seeds = [topic, hostile, messages.writeTopic(errors())];
  const byte = fc.oneof(fc.nat(30), fc.nat(255));
  const edits = fc.array(fc.tuple(fc.nat(), fc.nat(2), fc.array(byte, { maxLength: 3 })), {
    minLength: 1,
    maxLength: 3,
  });
  const outcomes = { read: 0, refused: 0 };
  const property = fc.property(fc.constantFrom(...seeds), edits, (seed, changes) => {
    const bytes = [...seed];
    for (const [at, removed, added] of changes) bytes.splice(3 + (at % (bytes.length - 3)), removed, ...added);
    let value: unknown;
    try {
      value = messages.readTopic(Uint8Array.from(bytes));
    } catch (error) {
      outcomes.refused++;
      return assert.match(
        (error as Error).message,
        /malformed|BigInt|RegExp|regular expression|offset|length|Symbol/i,
        (error as Error).message,
      );
    }
    outcomes.read++;
    assert.ok(messages.writeTopic(value).length < 4 * bytes.length + 20_000);
  });
  fc.assert(property, { seed: 1, numRuns: 20_000, includeErrorInReport: true });
  assert.ok(outcomes.read > 1000 && outcomes.refused > 1000);
  deepStrictEqual(snapshot(), before);
});

test("messages that are made to be costly fit in a small heap", async () => {
  const { code, stdout, stderr } = await node([
    "--max-old-space-size=128",
    "dist/runtime/cluster/tests/costly.fixture.js",
  ]);
  assert.deepEqual({ code, stderr }, { code: 0, stderr: "" });
  assert.deepEqual(JSON.parse(stdout), {
    longList: "refused",
    longString: "refused",
    longBuffer: "refused",
    viewOfANumber: "refused",
    deep: "refused",
    oldKeys: "refused",
    twoLengths: "refused",
    doubledSource: "refused",
    slowPattern: "refused",
    collidingKeys: "refused",
    bareErrors: "read",
    doubledMessage: "read",
    emptyArrays: "read",
    farIndices: "read",
    longBigInt: "read",
  });
});

test("each of Rouse's errors that keeps its class on a pool keeps it in a message", () => {
  for (const { prototype } of [
    DeadlockError,
    DiagnosticError,
    PoolFullError,
    SemaphoreClosedError,
    ActorStoppedError,
  ]) {
    const read = messages.readTopic(messages.writeTopic(Object.setPrototypeOf(new Error("why"), prototype)));
    assert.equal(Object.getPrototypeOf(read), prototype);
  }
});

test.run();
