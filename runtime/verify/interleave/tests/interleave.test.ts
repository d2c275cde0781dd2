import assert from "node:assert/strict";
import { node, test } from "../../../testing/tests/harness.fixture.js";
import { assertIncludes } from "../../../testing/tests/includes.fixture.js";
import { substitute } from "../../plant.js";
import { listFaults, listScenarios } from "../discover.js";
import { explore } from "../explore.js";
import { checkLinearizable, type Model } from "../linearize.js";
import type { Call } from "../scenario.js";
import { Workers } from "../workers.js";

const LONG_MS = 220_000;

const interleave = (...args: string[]) =>
  node(["dist/runtime/verify/interleave/main.js", ...args], { timeout: LONG_MS });

// An exploration runs one thread at a time, so the two long ones go side by side.
const [quickSlice, plantedFaults] = [interleave("--quick"), interleave("--faults")];

/** Explores one of the scenarios whose outcomes are known. */
async function exploreKnown(name: string, bound: number, runs = 0, seed = 1) {
  const workers = new Workers();
  const url = new URL("./known.fixture.js", import.meta.url).href;
  return explore(workers, { name, url }, { bound, most: Infinity, runs, seed }).finally(() => workers.dismiss());
}

test(
  "every scenario passes its quick, seeded slice",
  async () => {
    const { code, stdout, stderr } = await quickSlice;
    assert.equal(code, 0, stdout + stderr);
    assert.equal(stdout.match(/^ok /gm)?.length, (await listScenarios()).length);
  },
  LONG_MS,
);

test(
  "every planted fault is caught",
  async () => {
    const { code, stdout, stderr } = await plantedFaults;
    assert.equal(code, 0, stdout + stderr);
    assert.equal(stdout.match(/^caught /gm)?.length, (await listFaults()).length);
  },
  LONG_MS,
);

test("the command that a failure prints replays it, step by step", async () => {
  const { stdout } = await interleave("--faults", "wait/count-read-after-attempt");
  const [, problem, command] = stdout.split("\n").map((line) => line.trim());
  const replayed = await interleave(...command.split(" -- ")[1].split(" "));
  assert.equal(replayed.code, 1);
  assertIncludes(problem, "lost wake-up");
  assertIncludes(replayed.stdout, problem);
  assert.match(replayed.stdout, /^[ab] {2}compareExchange\(.* lock\.js:\d+$/m);
});

test("a high enough bound plays each interleaving exactly once", async () => {
  // Each thread is chosen three times: to start, and at two steps. Six choose three is twenty.
  assert.equal((await exploreKnown("two-steps-each", 4)).exhaustive, 20);
  assert.equal((await exploreKnown("two-steps-each", 0)).exhaustive, 2);
});

test("random schedules find a race beyond the bound, and the same seed finds the same one", async () => {
  assert.equal((await exploreKnown("lost-update", 0)).failure, undefined);
  const found = await exploreKnown("lost-update", 0, 200, 7);
  assert.ok(found.failure);
  assert.deepEqual(await exploreKnown("lost-update", 0, 200, 7), found);
});

test("nobody sees the finally block of a thread that died", async () => {
  const { failure, exhaustive } = await exploreKnown("dies-in-try", 2);
  assert.equal(failure, undefined);
  assert.ok(exhaustive > 2);
});

test("a thread that spins for a frozen one is a livelock", async () => {
  const { failure } = await exploreKnown("waits-for-the-frozen", 1);
  assertIncludes(failure?.problem ?? "", "livelock");
  assertIncludes(failure?.schedule ?? "", "x");
});

test("calls may be reordered only if they overlap", () => {
  const register: Model<unknown> = (held, { name, argument }) => (name === "set" ? [true, argument] : [held, held]);
  const set: Call = { thread: 0, name: "set", argument: 1, start: 0, end: 2, result: true };
  const staleGet = (start: number): Call => ({ thread: 1, name: "get", argument: undefined, start, end: 4, result: 0 });
  checkLinearizable([set, staleGet(1)], register, 0);
  checkLinearizable([{ ...set, end: Infinity }, staleGet(3)], register, 0);
  assert.throws(() => checkLinearizable([set, staleGet(3)], register, 0), /not linearizable/);
});

test("a fault whose text is missing or ambiguous is an error", () => {
  const fault = { name: "example", file: "a.js", find: "f(a, b)", replace: "g()", caughtBy: "" };
  assert.equal(substitute("f(a,\n  b);", fault), "g();");
  assert.throws(() => substitute("f(b, a);", fault), /0 times/);
  assert.throws(() => substitute("f(a, b); f(a, b);", fault), /2 times/);
});

test.run();
