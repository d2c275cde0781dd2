// Rouse under the test runners themselves, each in a project of its own.

import assert from "node:assert/strict";
import { join } from "node:path";
import { node, root, test } from "../../testing/tests/harness.fixture.js";
import { assertIncludes } from "../../testing/tests/includes.fixture.js";
import { project } from "./project.fixture.js";

const LIMIT_MS = 100_000;

/** Tests for any runner that has `test` and `expect`. `fake` is its `vi` or `jest`. */
const TIMERS = `
  import { blockOn, fromPromise, interval, never, run, sleep, timeout, yieldNow } from "rouse";
  afterEach(() => void fake.useRealTimers());

  test("a sleep ends when fake time reaches it, and no sooner", async () => {
    fake.useFakeTimers();
    let done = false;
    run(function* () {
      yield* sleep(400);
      for (let i = 0; i < 50_000; i++) yield* yieldNow();
      yield* fromPromise(() => new Promise((resolve) => setTimeout(resolve, 100)));
      yield* interval(100).take(5).toArray();
      done = true;
    });
    await fake.advanceTimersByTimeAsync(999);
    expect(done).toBe(false);
    await fake.advanceTimersByTimeAsync(1);
    expect(done).toBe(true);
  });

  test("time can be advanced without awaiting, or to the last timer", async () => {
    fake.useFakeTimers();
    const slept = run(sleep(1000).map(() => "slept"));
    fake.advanceTimersByTime(1000);
    expect(await slept).toBe("slept");
    const late = run(timeout(3_600_000, never())).catch((error) => error.name);
    await fake.runAllTimersAsync();
    expect(await late).toBe("TimeoutError");
  });

  test("what needs no time needs no advance", async () => {
    fake.useFakeTimers();
    expect(await run(yieldNow().map(() => 1))).toBe(1);
    expect(fake.getTimerCount()).toBe(0);
    if (typeof document === "undefined") expect(blockOn(sleep(5).map(() => 2))).toBe(2);
  });

  test("a task from before the fake timers goes on after them", async () => {
    fake.useRealTimers();
    const slept = run(sleep(100).map(() => "slept"));
    await run(sleep(1));
    fake.useFakeTimers();
    await run(yieldNow());
    fake.useRealTimers();
    expect(await slept).toBe("slept");
  });

  test("once real timers are back, tasks sleep in real time and share the event loop", async () => {
    fake.useFakeTimers();
    run(sleep(1e9));
    await fake.advanceTimersByTimeAsync(2e9);
    fake.useRealTimers();
    let turned = false;
    setTimeout(() => { turned = true; }, 5);
    await run(function* () { for (let i = 0; i < 1e7 && !turned; i++) yield* fromPromise(async () => {}); });
    expect(turned).toBe(true);
    const began = performance.now();
    await run(sleep(20));
    expect(performance.now() - began).toBeGreaterThan(19);
  });`;

const THREADS_AND_SOCKETS = `
  import { all, run, scope } from "rouse";
  import { connect, listen } from "rouse/io";
  import { Pool } from "rouse/pool";
  import * as jobs from "./jobs.js";
  afterEach(() => void fake.useRealTimers());

  test("a pool and sockets work under fake timers", async () => {
    fake.useFakeTimers();
    const starting = Pool.start({ module: new URL("./jobs.js", import.meta.url), jobs, workers: 1 });
    await fake.runAllTimersAsync();
    const pool = await starting;
    expect(await pool.spawn(jobs.square, 3)).toBe(9);
    await pool.close();
    expect(await run(scope(function* () {
      const listener = yield* listen({ port: 0 });
      const [client, server] = yield* all([connect(listener.address), listener.accept()]);
      return (yield* all([server.readLine(), client.write(Buffer.from("hello\\n"))]))[0];
    }))).toBe("hello");
  });`;

const VITEST = 'import { afterEach, expect, test, vi as fake } from "vitest";';
const JEST = 'import { jest as fake } from "@jest/globals";';
const COMMON = { "package.json": '{ "type": "module" }', "jobs.js": "export const square = (n) => n * n;" };

test(
  "under Vitest: fake timers, jsdom, and pools with jobs in JavaScript and TypeScript",
  async () => {
    const files = {
      ...COMMON,
      "timers.test.js": VITEST + TIMERS,
      "jsdom.test.js": `// @vitest-environment jsdom\n${VITEST}${TIMERS}`,
      "threads.test.js": VITEST + THREADS_AND_SOCKETS,
      "factor.ts": "export enum Factor { Two = 2 }",
      "typed.ts": `import { fork } from "rouse/pool"; import { Factor } from "./factor.js";
        export const double = (n: number): number => n * Factor.Two;
        export function* forked(n: number) { return yield* fork(double, n); }`,
      "pool.test.ts": `${VITEST}
        import { Pool } from "rouse/pool"; import { square } from "./jobs.js"; import * as jobs from "./typed.js";
        test("without jobs, the error names the cause and the fix", async () => {
          const pool = await Pool.start({ module: new URL("./jobs.js", import.meta.url), workers: 1 });
          expect(() => pool.spawn(square, 3)).toThrow(/Vitest evaluates its own copy.*Pool.start\\({ module, jobs }\\)/);
          await pool.close();
        });
        test("TypeScript jobs run", async () => {
          const pool = await Pool.start({ module: new URL("./typed.ts", import.meta.url), jobs, workers: 1 });
          expect(await pool.spawn(jobs.forked, 4)).toBe(8);
          await pool.close();
        });`,
    };
    const cwd = project(files, { packages: ["vitest", "tsx"] });
    const vitest = [join(root, "node_modules/vitest/vitest.mjs"), "run", "--testTimeout=30000"];
    const { code, stdout, stderr } = await node(vitest, { cwd, timeout: LIMIT_MS, env: { NO_COLOR: "1" } });
    assert.equal(code, 0, stdout + stderr);
    assertIncludes(stdout, "13 passed (13)");
  },
  LIMIT_MS,
);

test(
  "under Jest: fake timers, also from before Rouse loads, jsdom and a pool",
  async () => {
    const early = TIMERS.replace(
      /import (.*) from "rouse";/,
      'fake.useFakeTimers(); const $1 = await import("rouse");',
    );
    const files = {
      ...COMMON,
      "timers.test.js": JEST + TIMERS,
      "early.test.js": JEST + early,
      "jsdom.test.js": `/** @jest-environment jsdom */\n${JEST}${TIMERS}`,
      "early-jsdom.test.js": `/** @jest-environment jsdom */\n${JEST}${early}`,
      "threads.test.js": JEST + THREADS_AND_SOCKETS,
    };
    const cwd = project(files, { packages: ["@jest", "jest-environment-jsdom"] });
    const config = JSON.stringify({ transform: {}, testTimeout: 30_000 });
    const jest = ["--experimental-vm-modules", join(root, "node_modules/jest/bin/jest.js"), "-i", "--config", config];
    const { code, stderr } = await node(jest, { cwd, timeout: LIMIT_MS, env: { FORCE_COLOR: "0" } });
    assert.equal(code, 0, stderr);
    assertIncludes(stderr, "21 passed, 21 total");
  },
  LIMIT_MS,
);

test("under node:test, whose mock timers leave performance.now() alone", async () => {
  const source = `import assert from "node:assert"; import { test } from "node:test"; import { run, sleep } from "rouse";
    test("a sleep ends", async (t) => {
      t.mock.timers.enable();
      const slept = run(sleep(3_600_000).map(() => "slept"));
      t.mock.timers.tick(0);
      t.mock.timers.tick(3_000_000);
      const later = run(sleep(600_000));
      t.mock.timers.tick(0);
      t.mock.timers.tick(600_000);
      await later;
      assert.equal(await slept, "slept");
    });`;
  const { code, stdout } = await node(["--input-type=module", "-e", source]);
  assert.equal(code, 0, stdout);
  assert.match(stdout, /pass 1/);
});

/** Each has an `install` that also lets an hour pass, and an `uninstall`. */
const FAKES = {
  Sinon: `import sinon from "@sinonjs/fake-timers"; let clock;
    const toFake = ["setTimeout", "clearTimeout", "setInterval", "clearInterval", "setImmediate", "performance", "Date"];
    const install = () => (clock = sinon.install({ toFake })).tick(3_600_000), uninstall = () => clock.uninstall();`,
  "node:test": `import { mock } from "node:test";
    const install = () => (mock.timers.enable(), mock.timers.tick(3_600_000)), uninstall = () => mock.timers.reset();`,
  "Sinon with only performance": `import sinon from "@sinonjs/fake-timers"; let clock;
    const install = () => (clock = sinon.install({ toFake: ["performance"] })).tick(3_600_000);
    const uninstall = () => clock.uninstall();`,
};
const LOAD = `const { fromPromise, ready, run, sleep, yieldNow } = await import("rouse");
  const { Pool } = await import("rouse/pool");`;
const WHILE_FAKE = `await run(function* () { for (const end = process.uptime() + 0.4; process.uptime() < end; ) yield* yieldNow(); });
  const pool = await Pool.start({ module: "./jobs.js", workers: 1 }), jobs = await import("./jobs.js");
  await pool.spawn(jobs.square, 2);`;
const ORDERS = {
  "before Rouse loads": `install(); ${LOAD} ${WHILE_FAKE} uninstall();`,
  "only while Rouse loads": `install(); ${LOAD} uninstall(); ${WHILE_FAKE}`,
  "after Rouse has loaded": `${LOAD} install(); ${WHILE_FAKE} uninstall();`,
};

for (const [tool, fake] of Object.entries(FAKES)) {
  for (const [when, order] of Object.entries(ORDERS)) {
    test(`after the fakes of ${tool}, installed ${when}, tasks and jobs run, and real timers fire`, async () => {
      const source = `${fake} ${order}
        for (const step of [() => run(ready(1)), () => run(fromPromise(async () => {}))]) {
          let fired = false;
          setTimeout(() => { fired = true; }, 5);
          while (!fired) await step();
        }
        await run(sleep(5));
        console.log(await pool.spawn(jobs.square, 3));
        await pool.close();`;
      const cwd = project({ ...COMMON, "main.js": source }, { packages: ["@sinonjs"] });
      assert.deepEqual(await node(["--no-warnings", "main.js"], { cwd }), { code: 0, stdout: "9\n", stderr: "" });
    });
  }
}

test("a wrapper around the real setTimeout, as a monitoring tool installs, is not taken for a fake", async () => {
  const source = `import { pollFn, run, sleep } from "rouse";
    const real = setTimeout;
    globalThis.setTimeout = (callback, ms) => real(callback, ms / 2);
    await run(sleep(40));
    console.log(await run(pollFn((ctx) => ctx.now() <= performance.now())));`;
  assert.equal((await node(["--input-type=module", "-e", source])).stdout, "true\n");
});

test.run();
