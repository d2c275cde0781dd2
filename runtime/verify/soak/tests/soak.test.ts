import assert from "node:assert/strict";
import { node, test } from "../../../testing/tests/harness.fixture.js";
import { assertIncludes } from "../../../testing/tests/includes.fixture.js";
import * as jobs from "../jobs.js";
import { KINDS, type Kind } from "../kinds.js";
import { findGrowth, type Sample } from "../memory.js";
import { soak } from "../soak.js";

const SLOW_MS = 120_000;

const command = (...args: string[]) => node(["dist/runtime/verify/soak/main.js", ...args], { timeout: SLOW_MS });

/** The faults of a soak in which every job is of the kind `planted`. */
async function faultsOf(planted: Kind, stallSeconds = 60): Promise<string> {
  return (await soak({ seconds: 60, seed: 1, stallSeconds, log() {}, kinds: { planted } })).join("\n");
}

test(
  "a seeded slice of the soak accounts for every job",
  async () => {
    const { code, stdout, stderr } = await command("--seconds", "8", "--seed", "1");
    assert.equal(code, 0, stdout + stderr);
    const totals = /totals: (\d+) spawned, (\d+) right, (\d+) cancelled, (\d+) crashed/.exec(stdout) ?? [];
    const [spawned, right, cancelled, crashed] = totals.slice(1).map(Number);
    assert.ok(right > 0);
    assert.equal(right + cancelled + crashed, spawned);
  },
  SLOW_MS,
);

test(
  "a wrong result, doubled work, and a cancellation or crash without a cause are faults",
  async () => {
    const crash = Object.assign(new Error("Worker 0 died."), { name: "WorkerCrashedError" });
    const abortedInSecret: Kind = (order) => {
      const trial = KINDS.hanging(order);
      trial.handle.abort?.();
      return { ...trial, handle: Promise.resolve(trial.handle) };
    };
    assert.match(await faultsOf((order) => ({ ...KINDS.tree(order), expected: 0.5 })), /wrong result/);
    assert.match(await faultsOf((order) => ({ ...KINDS.bound(order), steps: 0 })), /work skipped or doubled/);
    assert.match(await faultsOf(abortedInSecret), /unexplained failure, CancelledError/);
    assert.match(await faultsOf(() => ({ handle: Promise.reject(crash), expected: 0, steps: 0 })), /Worker 0 died/);
  },
  SLOW_MS,
);

test(
  "a lost job and a stall are faults",
  async () => {
    assert.match(await faultsOf(() => ({ handle: new Promise(() => {}), expected: 0, steps: 0 }), 0.2), /lost job/);
    const stuck: Kind = ({ pool, id }) => ({
      handle: Promise.resolve(pool.spawn(jobs.hang, id, 1)),
      expected: 0,
      steps: 2,
    });
    assert.match(await faultsOf(stuck, 0.2), /stall: job/);
  },
  SLOW_MS,
);

test("memory that keeps growing is a fault, and memory that comes and goes is not", () => {
  const samples = (heap: (n: number) => number): Sample[] =>
    Array.from({ length: 30 }, (_, n) => ({ process: 300, "main heap": 10, "worker heap": heap(n) }));
  assert.deepEqual(findGrowth(samples((n) => 10 + n)), ["growing memory: worker heap, 19 to 30 MB"]);
  assert.deepEqual(findGrowth(samples((n) => 10 + (n % 5) * 20)), []);
});

test(
  "the command exits with 1 on a fault, and with 2 on bad options",
  async () => {
    const hasty = await command("--seconds", "60", "--seed", "1", "--stall-seconds", "0.000001");
    assert.equal(hasty.code, 1);
    assert.match(hasty.stdout, /FAULT.*faults with --seed 1\n/s);
    const bad = await command("--seconds", "soon");
    assert.equal(bad.code, 2);
    assertIncludes(bad.stderr, '--seconds must be a number above 0, not "soon"');
  },
  SLOW_MS,
);

test.run();
