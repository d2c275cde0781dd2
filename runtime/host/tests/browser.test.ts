import assert from "node:assert/strict";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { buildSync } from "esbuild";
import { browserTest, serveFolder } from "../../testing/tests/browser.fixture.js";
import { root, test } from "../../testing/tests/harness.fixture.js";
import { assertIncludes } from "../../testing/tests/includes.fixture.js";
import type { Kit } from "./browser-page.fixture.js";

declare const kit: Kit;

const FOR_BROWSERS = { absWorkingDir: root, bundle: true, platform: "browser", format: "esm" } as const;

const site = mkdtempSync(join(tmpdir(), "rouse-browser-"));
process.on("exit", () => rmSync(site, { recursive: true }));
buildSync({
  ...FOR_BROWSERS,
  entryPoints: ["dist/runtime/host/tests/browser-page.fixture.js", "dist/runtime/host/tests/browser-worker.fixture.js"],
  outdir: site,
});
writeFileSync(join(site, "index.html"), '<!doctype html><script type="module" src="browser-page.fixture.js"></script>');

/** `inPage` is sent to the page as text, so it can use nothing of this file but `kit`. */
function pageTest<T>(title: string, inPage: () => T, check: (result: Awaited<T>) => void, isolated = true): void {
  browserTest(title, async (page) => {
    const server = await serveFolder(site, { isolated });
    try {
      await page.goto(server.url);
      check(await page.evaluate(inPage));
    } finally {
      await server.close();
    }
  });
}

test("every entry point but those for Node bundles for browsers without a module of Node", () => {
  const { exports } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
  const others = ["./io", "./compile", "./compile/register", "./cluster", "./package.json"];
  for (const entry of Object.keys(exports).filter((key) => !others.includes(key))) {
    const { metafile, warnings } = buildSync({
      ...FOR_BROWSERS,
      entryPoints: [exports[entry].default ?? exports[entry]],
      write: false,
      metafile: true,
    });
    assert.deepEqual(
      Object.keys(metafile.inputs).filter((file) => file.includes("lib/node-")),
      [],
      entry,
    );
    assert.deepEqual(warnings, [], entry);
  }
});

pageTest(
  "without isolation, run takes many turns with no timer, lets the page's timers fire, and sleeps",
  async () => {
    const { run, sleep, yieldNow } = kit;
    let fired = false;
    let timers = 0;
    setTimeout(() => {
      fired = true;
    }, 50);
    const original = setTimeout;
    Object.assign(globalThis, { setTimeout: (callback: () => void, ms: number) => ++timers && original(callback, ms) });
    await run(function* () {
      while (!fired) yield* yieldNow();
    });
    const timersForTurns = timers;
    const before = performance.now();
    await run(function* () {
      for (let i = 0; i < 5; i++) yield* sleep(4);
    });
    return { crossOriginIsolated, timersForTurns, slept: performance.now() - before >= 19 };
  },
  (result) => assert.deepEqual(result, { crossOriginIsolated: false, timersForTurns: 0, slept: true }),
  false,
);

pageTest(
  "without isolation, Pool.start names both headers",
  () => kit.start().then(String, String),
  (message) =>
    assert.match(message, /Cross-Origin-Opener-Policy: same-origin.*Cross-Origin-Embedder-Policy: require-corp/),
  false,
);

pageTest(
  "blockOn throws on the main thread instead of parking, and parks in a worker",
  async () => {
    const onPage = await Promise.resolve()
      .then(() => kit.blockOn(kit.sleep(60_000)))
      .then(String, String);
    return [onPage, kit.blockOn(kit.ready("ready")), await (await kit.start()).spawn(kit.jobs.nap)];
  },
  ([onPage, ...others]) => {
    assertIncludes(onPage, "a browser does not let this thread block");
    assert.deepEqual(others, ["ready", "rested"]);
  },
);

pageTest(
  "a pool runs jobs, steals a fork, and closes once its jobs are done",
  async () => {
    const pool = await kit.start();
    const workers = await pool.spawn(kit.jobs.forkPair, new Int32Array(new SharedArrayBuffer(4)));
    const stole = pool.stats().workers.some(({ steals }) => steals > 0);
    const squares = pool.map(kit.jobs.square, [1, 2, 3]);
    await pool.close();
    return { workers: workers.sort(), stole, squares: await squares };
  },
  (result) => assert.deepEqual(result, { workers: [0, 1], stole: true, squares: [1, 4, 9] }),
);

pageTest(
  "large values, shared buffers and transfers cross between page and pool",
  async () => {
    const { jobs } = kit;
    const pool = await kit.start();
    const cells = new Int32Array(new SharedArrayBuffer(4000));
    await pool.forRange(jobs.fill, cells.length, cells);
    const bytes = Uint8Array.of(1, 2, 3);
    const reversed = await pool.spawnWith({ transfer: [bytes.buffer] }, jobs.reverse, bytes);
    const whole = (await pool.spawn(jobs.text, 1e6)) === jobs.text(1e6);
    return { whole, filled: cells.every((cell, i) => cell === i), reversed: [...reversed], left: bytes.length };
  },
  (result) => assert.deepEqual(result, { whole: true, filled: true, reversed: [3, 2, 1], left: 0 }),
);

pageTest(
  "a small result reaches a ticked executor without a turn of the event loop",
  async () => {
    const pool = await kit.start();
    const executor = new kit.Executor();
    let square = 0;
    executor.spawn(function* () {
      square = yield* pool.spawn(kit.jobs.square, 7);
    });
    for (const end = performance.now() + 20_000; square === 0 && performance.now() < end; ) executor.tick();
    return square;
  },
  (square) => assert.equal(square, 49),
);

pageTest(
  "an uncaught error, a rejection or close() fails the worker's job with the cause, and the worker is replaced",
  async () => {
    const pool = await kit.start("", { workers: 1 });
    const seen: unknown[] = [];
    for (const how of ["throw", "reject", "close"] as const) {
      seen.push(await pool.spawn(kit.jobs.die, how).catch((error) => `${error.name}, ${error.cause}`));
      seen.push(await pool.spawn(kit.jobs.square, 3));
    }
    await pool.close();
    return seen;
  },
  (seen) => {
    const causes = ["RangeError: thrown", "RangeError: rejected", "Error: It called close()."];
    assert.deepEqual(
      seen,
      causes.flatMap((cause) => [`WorkerCrashedError, ${cause}`, 9]),
    );
  },
);

pageTest(
  "a fork's large result arrives although its worker has been replaced meanwhile",
  async () => {
    const flags = new Int32Array(new SharedArrayBuffer(8));
    const onError = (): void => {
      Atomics.store(flags, 0, 1);
      Atomics.notify(flags, 0);
    };
    return (await kit.start("", { onError })).spawn(kit.jobs.outliveFork, flags);
  },
  (length) => assert.equal(length, 100_000),
);

pageTest(
  "a worker that runs jobs is spared by its start timeout, although the page has yet to hear that it is ready",
  async () => {
    const startTimeoutMs = 54_321;
    const original = setTimeout;
    let expire = (): void => {};
    let beforeReady = (): void => {};
    Object.assign(globalThis, {
      setTimeout(callback: () => void, ms: number) {
        if (ms === startTimeoutMs) expire = callback;
        return original(callback, ms);
      },
      MessageChannel: class extends MessageChannel {
        constructor() {
          super();
          this.port1.addEventListener("message", ({ data }) => data?.[0] === "ready" && beforeReady());
        }
      },
    });
    const pool = await kit.start("", { workers: 1, startTimeoutMs });
    await pool.spawn(kit.jobs.die, "throw").catch(() => {});
    const arrivals = new Int32Array(new SharedArrayBuffer(4));
    const job = pool.spawn(kit.jobs.meet, arrivals).catch((error) => error.name);
    await new Promise<void>((resolve) => {
      beforeReady = () => {
        for (const end = performance.now() + 20_000; Atomics.load(arrivals, 0) === 0 && performance.now() < end; );
        expire();
        resolve();
      };
    });
    const started = Atomics.add(arrivals, 0, 1);
    Atomics.notify(arrivals, 0);
    return { started, worker: await job };
  },
  (result) => assert.deepEqual(result, { started: 1, worker: 0 }),
);

pageTest(
  "an argument that a worker cannot receive fails its job, and the pool goes on",
  async () => {
    const pool = await kit.start("", { workers: 1 });
    const algorithm = { name: "ECDSA", namedCurve: "P-256" };
    const onlyForPages = await RTCPeerConnection.generateCertificate(algorithm);
    const job = pool.spawnWith({ signal: AbortSignal.timeout(10_000) }, kit.jobs.square, onlyForPages as never);
    return [await job.then(String, (error) => `${error.name}, ${error.cause}`), await pool.spawn(kit.jobs.square, 3)];
  },
  ([failure, square]) => {
    assert.match(String(failure), /^WorkerCrashedError, .*could not be read on this thread/);
    assert.equal(square, 9);
  },
);

pageTest(
  "a result that the page cannot read fails its job alone",
  async () => {
    // No class that Chromium can send is missing from pages, so this page drops each letter with an empty Blob.
    const { set } = Object.getOwnPropertyDescriptor(MessagePort.prototype, "onmessage")!;
    Object.defineProperty(MessagePort.prototype, "onmessage", {
      set(listener) {
        set!.call(this, (event: MessageEvent) => event.data?.[1]?.packet?.natives[0]?.size === 0 || listener(event));
      },
    });
    const pool = await kit.start("", { workers: 1 });
    const lost = pool.spawn(kit.jobs.blob, "").catch((error) => `${error.name}: ${error.message}`);
    return [await lost, await (await pool.spawn(kit.jobs.blob, "kept")).text()];
  },
  ([failure, text]) => {
    assert.match(String(failure), /^DataCloneError: The result of blob .*class this thread does not have/);
    assert.equal(text, "kept");
  },
);

pageTest(
  "terminate cancels a job that never returns",
  async () => {
    const pool = await kit.start();
    const arrivals = new Int32Array(new SharedArrayBuffer(4));
    const outcome = pool.spawn(kit.jobs.meet, arrivals).catch((error) => error.name);
    while (Atomics.load(arrivals, 0) === 0) await kit.run(kit.sleep(1));
    await pool.terminate();
    return outcome;
  },
  (name) => assert.equal(name, "CancelledError"),
);

pageTest(
  "a SharedChannel carries messages both ways between page and worker",
  async () => {
    const [input, output] = [new kit.SharedChannel<number>(1), new kit.SharedChannel<number>(1)];
    const job = (await kit.start()).spawn(kit.jobs.double, input, output);
    return kit.run(function* () {
      const doubled: unknown[] = [];
      for (const n of [1, 2, 3]) {
        yield* input.send(n);
        doubled.push(yield* output.recv());
      }
      input.close();
      yield* job;
      return doubled;
    });
  },
  (doubled) => assert.deepEqual(doubled, [2, 4, 6]),
);

pageTest(
  "a worker may await before it calls serve",
  async () => (await kit.start("late")).spawn(kit.jobs.square, 4),
  (square) => assert.equal(square, 16),
);

pageTest(
  "a pool works without Atomics.waitAsync",
  async () => {
    Reflect.deleteProperty(Atomics, "waitAsync");
    return (await kit.start("old")).map(kit.jobs.square, [4, 5]);
  },
  (squares) => assert.deepEqual(squares, [16, 25]),
);

pageTest(
  "Pool.start says what is wrong with a missing script, a script that throws, and module",
  () => {
    const createWorker = () => new Worker("missing.js", { type: "module" });
    const starts = [kit.start("", { createWorker }), kit.start("broken"), kit.Pool.start({ module: "jobs.js" })];
    return Promise.all(starts.map((start) => start.then(String, String)));
  },
  ([missing, broken, module]) => {
    assertIncludes(missing, "script did not load");
    assertIncludes(broken, "no jobs today");
    assertIncludes(module, "{ jobs, createWorker }");
  },
);

test.run();
