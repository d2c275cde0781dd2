// A worker whose jobs import nothing of Rouse has no executor at first, and on Node 26 lacks most of its code too.

import assert from "node:assert/strict";
import { project } from "../../../host/tests/project.fixture.js";
import { node, test } from "../../../testing/tests/harness.fixture.js";

const cwd = project({
  "package.json": '{ "type": "module" }',
  "jobs.js": `
    import { AsyncLocalStorage } from "node:async_hooks";
    import { createRequire } from "node:module";
    const storage = new AsyncLocalStorage();
    const require = createRequire(import.meta.url);
    export const hasLibrary = () => Object.keys(require.cache).some((path) => path.endsWith("worker-library.js"));
    export const echo = (value) => value;
    export const later = (value) => Promise.resolve(value);
    export const fail = () => { throw new RangeError("no"); };
    export const isFree = (mutex) => !mutex.locked;
    export const list = () => [1, 2];
    export const enter = () => (storage.enterWith("secret"), new Promise((resolve) => setTimeout(resolve, 50)));
    export const store = () => storage.getStore();
    const ofModule = new AsyncLocalStorage();
    ofModule.enterWith("module");
    export const moduleStore = () => ofModule.getStore();
    export const goodbye = () => console.log("goodbye");`,
});

/** Runs `body` as the first use of a new pool. */
async function outputOf(body: string, options = ""): Promise<string> {
  const source = `
    import { run } from "rouse"; import { Pool } from "rouse/pool"; import { SharedMutex } from "rouse/shared";
    import * as jobs from "./jobs.js";
    const pool = await Pool.start({ module: "jobs.js", workers: 1, ${options} });
    console.log(JSON.stringify(await (async () => { ${body} })()));
    await pool.close();`;
  const { code, stdout, stderr } = await node(["--input-type=module", "-e", source], { cwd });
  assert.deepEqual([code, stderr], [0, ""]);
  return stdout.trim();
}

test("plain data does not load the library, and a promise does where it was left out", async () => {
  const body = `await pool.spawn(jobs.echo, { list: [1.5, "a"], bytes: new Uint8Array(1e5) });
    return [await pool.spawn(jobs.hasLibrary), await pool.spawn(jobs.later, 7), await pool.spawn(jobs.hasLibrary)];`;
  assert.equal(await outputOf(body), `[false,7,${Number.parseInt(process.versions.node, 10) >= 26}]`);
});

const FIRST_USES = {
  "a failure": ["return pool.spawn(jobs.fail).catch((error) => error instanceof RangeError)", "true"],
  "a shared object": ["return pool.spawn(jobs.isFree, new SharedMutex())", "true"],
  "a loop": ["return pool.map(jobs.echo, [1, 2, 3])", "[1,2,3]"],
  "a stream": ["return run(pool.stream(jobs.list).toArray())", "[1,2]"],
  "a dump": ["return (await pool.dump()).workers.map(({ tasks }) => tasks)", "[[]]"],
  "the cleanup": ["return 0", "0\ngoodbye", "cleanup: jobs.goodbye"],
};

for (const [name, [body, expected, options]] of Object.entries(FIRST_USES)) {
  test(`${name} can be the first thing that a worker meets`, async () => {
    assert.equal(await outputOf(body, options), expected);
  });
}

test("the job that makes the executor does not pass its store on to later jobs", async () => {
  const body =
    "return (await Promise.all([pool.spawn(jobs.enter), pool.spawn(jobs.store), pool.spawn(jobs.store)])).slice(1)";
  assert.equal(await outputOf(body), "[null,null]");
});

test("a job that a message starts has the same async context as any other", async () => {
  const body = `const stores = [];
    for (let i = 0; i < 3; i++) {
      await new Promise((resolve) => setTimeout(resolve, 20));
      const buffer = new ArrayBuffer(1);
      stores.push(await pool.spawnWith({ transfer: i > 0 ? [buffer] : [] }, jobs.moduleStore, buffer));
    }
    return new Set(stores).size;`;
  assert.equal(await outputOf(body, "eagerTransfer: true"), "1");
});

test.run();
