import assert from "node:assert/strict";
import { node, test } from "../../../testing/tests/harness.fixture.js";

/** Fresh pages are slow to come by on a loaded machine. */
const TIMEOUT_MS = 70_000;
const module = new URL("./memory-jobs.fixture.js", import.meta.url);

// Nothing here calls gc(). The limit is half of what each use would hold if its shared memory were never given back.
const LIMIT_MB = 160;
const uses: Record<string, string | [use: string, limitMb: number]> = {
  "shared buffers that jobs have used": "await pool.spawnWith({ worker: 0 }, jobs.lengthOf, shared())",
  "shared buffers that forks have passed on": "await pool.forRange(jobs.visitRange, 100, shared())",
  "the copies of large arguments": "await pool.spawnWith({ worker: 0 }, jobs.lengthOf, plain); await rest(110)",
  "shared buffers that jobs have returned": "for (let j = 0; j < 5; j++) await pool.spawn(jobs.makeShared, 8 * MB)",
  // The workers' own copies are ordinary garbage, of which Node 24 leaves some 200 MB. So this one is twice the size.
  "large blocks, between which small jobs began that live on,": [
    `
    for (let j = 0; j < 10; j++) {
      await Promise.all([0, 1].map(() => pool.spawn(jobs.lengthOf, smaller)));
      pool.spawn(jobs.keep, "x".repeat(300));
    }`,
    2 * LIMIT_MB,
  ],
};

for (const [what, entry] of Object.entries(uses)) {
  const [use, limitMb] = typeof entry === "string" ? [entry, LIMIT_MB] : entry;
  test(
    `${what} go back to the system, also where a worker makes no garbage`,
    async () => {
      const source = `
      import { setTimeout as rest } from "node:timers/promises";
      import { Pool } from "rouse/pool";
      import * as jobs from "${module}";
      const pool = await Pool.start({ module: "${module}", workers: 2 });
      const MB = 2 ** 20;
      const plain = new Uint8Array(40 * MB);
      const smaller = new Uint8Array(8 * MB);
      const shared = () => new Uint8Array(new SharedArrayBuffer(40 * MB)).fill(1);
      const before = process.memoryUsage.rss();
      for (let i = 0; i < 8; i++) { ${use}; }
      const growth = () => Math.round((process.memoryUsage.rss() - before) / MB);
      for (let tries = 0; growth() > ${limitMb} && tries < 60; tries++) await rest(100);
      console.log(growth());
      await pool.terminate();`;
      const { stdout, stderr } = await node(["--input-type=module", "-e", source], { timeout: TIMEOUT_MS });
      assert.ok(Number.parseInt(stdout, 10) <= limitMb, `it grew by ${stdout} MB ${stderr}`);
    },
    TIMEOUT_MS,
  );
}

test.run();
