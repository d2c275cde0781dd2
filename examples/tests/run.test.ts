import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { node, root, test } from "../../runtime/testing/tests/harness.fixture.js";
import { missing } from "../cluster/nats-server.js";

const example = (...args: string[]) => node(["dist/examples/run.js", ...args]);

async function output(...args: string[]): Promise<string> {
  const { code, stdout, stderr } = await example(...args);
  assert.deepEqual({ code, stderr }, { code: 0, stderr: "" });
  return stdout;
}

test("hello polls a future step by step, and drops only the loser of a race", async () => {
  const text = await output("hello");
  assert.match(text, /not yet polled\n {2}Apollo: 3\n {2}\(between two polls\)\n {2}Apollo: 2\n.*Apollo lifts off/s);
  assert.match(text, /Saturn is dropped\n {2}Gemini lifts off\n$/);
  assert.doesNotMatch(text, /(Apollo|Gemini) is dropped/);
});

test("timers sleeps, ticks, times out and skips a night", async () => {
  const order = /short nap wakes.*long nap wakes.*tick 3.*cleans up.*timed out.*sleep wakes\n {2}after 8 hours/s;
  assert.match(await output("timers"), order);
});

test("fork-join counts the primes below two million", async () => {
  assert.match(await output("fork-join"), /^There are 148933 primes below 2000000\.\nWorker 0 ran \d+ jobs/);
});

test("chat keeps topics apart, times out an idle client, and says goodbye to the rest", async () => {
  const text = await output("chat");
  const heardBy = (name: string) => text.split("\n").flatMap((line) => line.split(`${name} hears: `)[1] ?? []);
  const bye = "* The server is closing. Goodbye.";
  assert.deepEqual(heardBy("ada").slice(1), ["* You are in #rust.", "[#rust] bob: Futures are lazy.", bye]);
  assert.deepEqual(heardBy("bob").slice(1), ["* You are in #rust.", "[#rust] ada: Is anybody here?", bye]);
  assert.deepEqual(heardBy("cyd").slice(1), ["* You are in #games.", "* You have been idle for too long. Goodbye."]);
  assert.match(text, /The server has stopped\.\n$/);
});

test("pipeline digests the lines of a file, in order, and names a file that it cannot read", async () => {
  const folder = mkdtempSync(join(tmpdir(), "rouse-examples-"));
  const lines = Array.from({ length: 1000 }, (_, i) => `línea ${i}`);
  writeFileSync(join(folder, "in.txt"), `\ufeff${lines.join("\r\n")}`);
  const printed = (await output("pipeline", join(folder, "in.txt"))).split("\n");
  const digest = (line: string) => createHash("sha256").update(line).digest("hex").slice(0, 12);
  assert.deepEqual(
    printed.slice(0, 1000),
    lines.map((line, i) => `${String(i + 1).padStart(6)} ${digest(line)} ${line}`),
  );
  assert.match(printed[1000], /^1000 lines/);
  const { code, stderr } = await example("pipeline", join(folder, "missing.txt"));
  assert.deepEqual([code, /^pipeline: ENOENT.*missing\.txt'\n$/.test(stderr)], [1, true]);
  rmSync(folder, { recursive: true });
});

test("with debug on, no example gets a report", async () => {
  const { stderr: usage } = await example("--help");
  const folder = mkdtempSync(join(tmpdir(), "rouse-examples-"));
  writeFileSync(join(folder, "words.txt"), "one two two");
  for (const name of usage.split("Examples: ")[1].trim().split(", ")) {
    // The one waits for input, and the other needs a server.
    if (name === "console" || (name === "cluster" && missing)) continue;
    const args = [join(root, "dist/examples/run.js"), name, ...(name === "word-count" ? [folder] : [])];
    const { code, stderr } = await node(args, { cwd: folder, env: { ROUSE_DEBUG: "1" } });
    // How long a poll takes depends on the machine's load.
    const reports = stderr.split("Unhandled error").filter((part) => part.trim() && !part.includes("slow-poll"));
    assert.deepEqual({ name, code, reports }, { name, code: 0, reports: [] });
  }
  rmSync(folder, { recursive: true });
}, 120_000);

test("an example gets the arguments that follow its name", async () => {
  assert.match(await output("word-count", "--help"), /^Usage: npm start/);
});

test("a wrong or missing name lists the examples, and nothing else in their folder", async () => {
  for (const args of [[], ["helo"], ["run"], ["run.test"], ["../bench/main"]]) {
    const { code, stderr } = await example(...args);
    assert.equal(code, 1);
    const names = stderr.split("Examples: ")[1].trim().split(", ");
    for (const name of ["fork-join", "hello", "timers", "word-count"]) assert.ok(names.includes(name), name);
    assert.ok(!names.some((name) => name === "run" || name.includes(".")));
  }
});

test("service keeps each request's context, cancels, kills a stuck job, and answers before it stops", async () => {
  const [together, cancelled, stuck, stopping] = (await output("service"))
    .split("\n\n")
    .map((part) => part.split("\n"));
  const answers = ["ada gets 200 9592", "bob gets 200 25", "cyd gets 200 true"];
  assert.deepEqual(together.slice(1).sort(), ["ada", "bob", "cyd"].map((id) => `[${id}] answers 200`).concat(answers));
  const missed = (id: string) => [`[${id}] gives up its job`, `[${id}] has missed its deadline`, `${id} gets 504`];
  assert.deepEqual(cancelled.slice(1, 4), missed("dee"));
  assert.deepEqual(cancelled.slice(4), ["[eve] gives up its job", "[eve] has lost its client", "Workers killed: 0"]);
  assert.deepEqual(stuck.slice(1), [...missed("fay"), "[gus] answers 200", "gus gets 200 168", "Workers killed: 1"]);
  assert.ok(stopping.includes("hal gets 200 148933"));
  assert.ok(stopping.indexOf("[hal] answers 200") < stopping.indexOf("[server] has stopped"));
});

(missing ? test.skip : test)("cluster gets the right count although a worker is killed", async () => {
  assert.match(await output("cluster"), /is killed\.\n.*\nThere are 348513 primes, which is right\.\n$/);
});

test.run();
