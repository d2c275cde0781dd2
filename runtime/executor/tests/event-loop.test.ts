import assert from "node:assert/strict";
import { Executor, fail, fromPromise, never, ready, run, sleep, yieldNow } from "rouse";
import { rejection, script, test } from "../../testing/tests/harness.fixture.js";

const boom = new Error("boom");

/** Runs `body` in a process of its own, with all of "rouse" in scope. */
const program = (body: string) => script(`import * as rouse from "rouse"; Object.assign(globalThis, rouse);\n${body}`);

async function prints(body: string, ...lines: string[]): Promise<void> {
  assert.deepEqual(await program(body), { code: 0, stdout: lines.map((line) => `${line}\n`).join(""), stderr: "" });
}

test("run resolves when every task has finished, at once if there is none, and can be called again", async () => {
  const executor = new Executor();
  await executor.run();
  const handles = [executor.spawn(sleep(2))];
  const runs = [executor.run(), executor.run()];
  handles.push(executor.spawn(sleep(5)));
  await Promise.all(runs);
  assert.deepEqual(
    handles.map(({ state }) => state),
    ["completed", "completed"],
  );
});

test("the event loop gets its turns beside tasks that are always ready, however they keep themselves so", async () => {
  const loops = [
    (done: () => boolean) =>
      run(function* () {
        while (!done()) yield* yieldNow();
      }),
    (done: () => boolean) =>
      run(function* () {
        while (!done()) yield* fromPromise(async () => {});
      }),
    async (done: () => boolean) => {
      while (!done()) await run(ready());
    },
  ];
  for (const loop of loops) {
    let turns = 0;
    const timer = setInterval(() => turns++, 1);
    // A starved loop cannot fire the test's time limit either.
    const giveUp = performance.now() + 10_000;
    await loop(() => turns >= 5 || performance.now() > giveUp);
    clearInterval(timer);
    assert.ok(turns >= 5);
  }
});

test("a task that is awaited as soon as it is spawned does not have its failure reported", async () => {
  const errors: unknown[] = [];
  const executor = new Executor({ onError: (error) => errors.push(error) });
  const keeper = executor.spawn(never());
  const finished = executor.run();
  for (let i = 0; i < 50; i++) assert.equal(await rejection(executor.spawn(fail(boom))), boom);
  keeper.abort();
  await finished;
  assert.deepEqual(errors, []);
});

test("the free run takes spawn options, and leaves no listener on the process", async () => {
  const listeners = process.listenerCount("beforeExit");
  assert.equal((await rejection(run(never(), { signal: AbortSignal.abort(boom) }))).cause, boom);
  assert.equal(process.listenerCount("beforeExit"), listeners);
});

test("a timer keeps the process alive, also in a task that was left behind, and then it exits", () =>
  prints(
    `await run(function* () { spawn(sleep(30).map(() => console.log("left behind"))); });
     console.log("returned");`,
    "returned",
    "left behind",
  ));

test("a timer that can no longer wake a task does not keep the process alive", () =>
  prints(
    `const hour = 3_600_000;
     await run(timeout(hour, race([sleep(hour), sleep(1)])));
     await run(pollFn((ctx) => void ctx.wakeAt(ctx.now() + hour)));
     await run(sleep(hour), { signal: AbortSignal.timeout(5) }).catch((error) => console.log(error.name));
     const undriven = new Executor();
     undriven.spawn(sleep(hour));
     undriven.tick();`,
    "CancelledError",
  ));

test("a timer that is cancelled from outside a tick stops keeping the process alive", () =>
  prints(
    `let timer;
     setTimeout(() => timer.cancel(), 20);
     const waiting = pollFn((ctx) => { timer ??= ctx.wakeAt(ctx.now() + 3_600_000); return Pending; });
     const executor = new Executor();
     executor.spawn(waiting);
     executor.tick();
     await executor.run().catch((error) => console.log(error.name));`,
    "DeadlockError",
  ));

test("an idle executor does not tick, whether it waits for a promise, a timer, or one beyond setTimeout's range", () =>
  prints(
    `const waits = [new Promise((resolve) => setTimeout(resolve, 150)), sleep(150), sleep(2 ** 32)];
     const executors = waits.map((wait) => {
       const executor = new Executor();
       executor.spawn(wait);
       return executor;
     });
     const runs = executors.map((executor) => executor.run());
     await Promise.all(runs.slice(0, 2));
     console.log(executors.map((executor) => executor.stats().ticks < 12 && executor.size).join());
     executors[2].shutdown();`,
    "0,0,1",
  ));

test("when the loop runs empty, run and its tasks fail with a DeadlockError that lists what each waits on", () =>
  prints(
    `class Forgetful { poll() { return Pending; } drop() { console.log("dropped"); } }
     const executor = new Executor();
     const stuck = executor.spawn(new Forgetful(), { name: "stuck" });
     executor.spawn(function* () { yield* stuck; });
     executor.spawn(new Promise(() => {}));
     const error = await executor.run().catch((error) => error);
     console.log(error instanceof DeadlockError, error === await stuck.catch((error) => error), executor.size);
     console.log(error.message.split("\\n").slice(1).join("\\n"));`,
    "dropped",
    "true true 0",
    "  task 1 stuck waits on Forgetful",
    "  task 2 waits on the end of task 1 stuck",
    "  task 3 waits on a promise",
  ));

test("a deadlock can be caught, in one run after another and in many at once", () =>
  prints(
    `const nameOf = (promise) => promise.catch((error) => error.name);
     for (let i = 0; i < 2; i++) console.log(await nameOf(run(never())));
     const executors = Array.from({ length: 20 }, () => new Executor());
     for (const executor of executors) executor.spawn(never());
     console.log(...new Set(await Promise.all(executors.map((executor) => nameOf(executor.run())))));
     console.log(await run(sleep(1).map(() => "still works")));`,
    ...Array(3).fill("DeadlockError"),
    "still works",
  ));

test("a deadlock that nobody catches ends the process with its error", async () => {
  const { code, stderr } = await program("await run(never());");
  assert.equal(code, 1);
  assert.match(stderr, /DeadlockError.*\n.*task 1 waits on never\(\)/);
});

test("a deadlock among tasks that the free run left behind is written to the console", async () => {
  const { code, stderr } = await program(`await run(function* () { spawn(never(), { name: "forgotten" }); });`);
  assert.equal(code, 0);
  assert.match(stderr, /DeadlockError.*\n.*task 2 forgotten waits on never\(\)/);
});

test("a run that never has to wait leaves the process's listeners alone", async () => {
  const added: unknown[] = [];
  const onListener = (name: unknown) => added.push(name);
  process.on("newListener", onListener);
  const result = await run(function* () {
    return 1;
  });
  process.off("newListener", onListener);
  assert.deepEqual([result, added], [1, []]);
});

test.run();
