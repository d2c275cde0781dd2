import assert from "node:assert/strict";
import { AsyncLocalStorage } from "node:async_hooks";
import { context, trace } from "@opentelemetry/api";
import { AsyncLocalStorageContextManager } from "@opentelemetry/context-async-hooks";
import { BasicTracerProvider, InMemorySpanExporter, SimpleSpanProcessor } from "@opentelemetry/sdk-trace-base";
import Fastify from "fastify";
import {
  all,
  bindAsyncContext,
  completer,
  Executor,
  fail,
  fromPromise,
  interval,
  never,
  race,
  run,
  type Scope,
  scope,
  sleep,
  spawn,
  stream,
  yieldNow,
} from "rouse";
import { branch, Sequencer, spawnActor, stage } from "rouse/flow";
import { checkFuture } from "rouse/testing";
import { isCollected, rejection, test } from "../../testing/tests/harness.fixture.js";

const storage = new AsyncLocalStorage<unknown>();
const store = () => storage.getStore();
const USERS = ["a", "b", "c"];
const forEachUser = <T>(request: (user: string) => PromiseLike<T>) =>
  Promise.all(USERS.map((user) => storage.run(user, () => request(user))));

test("each run has its caller's context in every poll, child, drop, cleanup and fromPromise callback", async () => {
  const seen = await forEachUser(async () => {
    const places: unknown[] = [];
    const note = () => void places.push(store());
    await run(
      scope(function* (s) {
        s.defer(() => sleep(1).map(note));
        yield* sleep(5).map(note);
        yield* all([spawn(yieldNow().map(note)), s.spawn(yieldNow().map(note))]);
        yield* fromPromise(async () => note());
        const aborted = fromPromise((signal) => new Promise(() => signal.addEventListener("abort", note)));
        yield* race([aborted, sleep(1)]);
      }),
    );
    return places.join("");
  });
  assert.deepEqual(seen, ["aaaaaa", "bbbbbb", "cccccc"]);
});

test("a task that another request aborts is dropped in its own context", async () => {
  const controller = new AbortController();
  let seen: unknown;
  const task = storage.run("a", () =>
    run(
      never().ensure(() => {
        seen = store();
      }),
      { signal: controller.signal },
    ),
  );
  await storage.run("b", () => run(sleep(1).map(() => controller.abort())));
  await rejection(task);
  assert.equal(seen, "a");
});

test("a run outside any context sees none, beside runs that have one", async () => {
  const read = () => run(sleep(2).map(store));
  assert.deepEqual(await Promise.all([storage.run("a", read), read()]), ["a", undefined]);
});

test("for await reads its stream in the context of its loop", async () => {
  const seen = await forEachUser(async () => {
    let text = "";
    for await (const user of interval(1).map(store).take(2)) text += user;
    return text;
  });
  assert.deepEqual(seen, ["aa", "bb", "cc"]);
});

test("with asyncContext, an executor's tasks and its onError have the context of each spawn", () => {
  const seen: unknown[] = [];
  const executor = new Executor({ asyncContext: true, onError: () => seen.push(`error of ${store()}`) });
  for (const user of ["a", "b"]) {
    storage.run(user, () => executor.spawn(yieldNow().andThen(() => fail(seen.push(store())))));
  }
  storage.run("driver", () => executor.runUntilStalled());
  assert.deepEqual(seen, ["a", "b", "error of a", "error of b"]);
});

test("without it, tasks see the call that drives them, and never the one that woke them", async () => {
  const executor = new Executor();
  const ticked = storage.run("spawner", () => executor.spawn(yieldNow().map(store)));
  storage.run("tick", () => executor.runUntilStalled());
  const signal = completer();
  const woken = executor.spawn(signal.future.map(store));
  const running = storage.run("run", () => executor.run());
  await run(sleep(5));
  storage.run("waker", () => signal.resolve());
  await running;
  assert.deepEqual([ticked.result(), woken.result()], ["tick", "run"]);
});

test("a budget counts the polls of tasks in different contexts exactly", () => {
  const executor = new Executor({ asyncContext: true });
  for (let i = 0; i < 5; i++) executor.spawn(never());
  assert.deepEqual([executor.tick({ maxPolls: 3 }), executor.tick()], [3, 2]);
});

test("a shared actor handles each message in its sender's context", async () => {
  const told: unknown[] = [];
  const make = () => ({
    note: () => void told.push(store()),
    *who() {
      const before = store();
      return `${before}${yield* spawn(sleep(1).map(store))}${store()}`;
    },
  });
  const actor = await storage.run("first", () =>
    run(function* () {
      return spawnActor(make);
    }),
  );
  assert.deepEqual(await forEachUser(() => run(actor.tell("note").andThen(() => actor.ask("who")))), [
    "aaa",
    "bbb",
    "ccc",
  ]);
  assert.deepEqual(told, USERS);
  actor.stop();
});

test("a shared sequencer and a shared scope run each piece of work in its caller's context", async () => {
  const sequencer = new Sequencer();
  assert.deepEqual(await forEachUser(() => run(sequencer.run("key", () => sleep(1).map(store)))), USERS);
  const opened = completer<Scope>();
  const closing = completer();
  const server = storage.run("server", () =>
    run(
      scope((s) => {
        opened.resolve(s);
        return closing.future;
      }),
    ),
  );
  const shared = await run(opened.future);
  assert.deepEqual(await forEachUser(() => shared.spawn(sleep(1).map(store))), USERS);
  closing.resolve();
  await server;
});

test("a pipeline works in its reader's context, and shows none of several readers to another", async () => {
  const alone = stage(stream([1, 2]), store);
  assert.deepEqual(await storage.run("a", () => run(alone.toArray())), ["a", "a"]);
  const source = interval(2).take(2).map(store);
  const sides = storage.run("maker", () => branch(source, () => true));
  const read = await Promise.all(sides.map((side, i) => storage.run(USERS[i], () => run(side.toArray()))));
  assert.deepEqual(read, [["maker", "maker"], []]);
});

test("bindAsyncContext runs a part of a task, with its children and cleanups, under another store", async () => {
  const seen: unknown[] = [];
  const note = () => void seen.push(store());
  const part = scope(function* (s) {
    s.defer(note);
    yield* spawn(sleep(1).map(note));
    yield* never().ensure(note);
  });
  await storage.run("outer", () =>
    run(function* () {
      yield* race([
        storage.run("inner", () => bindAsyncContext(part)),
        fromPromise(async () => {
          while (seen.length === 0) await run(sleep(1));
          await run(sleep(1));
        }),
      ]);
      yield* sleep(1).map(note);
    }),
  );
  assert.deepEqual(seen, ["inner", "inner", "inner", "outer"]);
  await checkFuture(() => bindAsyncContext(sleep(10)));
});

test("a finished task lets go of its context", async () => {
  const executor = new Executor({ asyncContext: true });
  const ref = new WeakRef({});
  const handle = storage.run(ref.deref(), () => executor.spawn(yieldNow()));
  executor.runUntilStalled();
  assert.deepEqual([await isCollected(ref), handle.state], [true, "completed"]);
});

test("OpenTelemetry's spans get the right parents", async () => {
  context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
  const exporter = new InMemorySpanExporter();
  const tracer = new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }).getTracer("test");
  function* query(user: string) {
    yield* sleep(2);
    tracer.startSpan(`query ${user}`).end();
  }
  function* request(user: string) {
    yield* sleep(2);
    yield* tracer.startActiveSpan(`step ${user}`, (span) => bindAsyncContext(query(user)).ensure(() => span.end()));
    trace.getActiveSpan()!.end();
  }
  await Promise.all(USERS.map((user) => tracer.startActiveSpan(`request ${user}`, () => run(request(user)))));
  const spans = exporter.getFinishedSpans();
  const nameOf = (id?: string) => spans.find((span) => span.spanContext().spanId === id)?.name;
  assert.deepEqual(
    spans.map((span) => `${span.name} < ${nameOf(span.parentSpanContext?.spanId)}`).sort(),
    USERS.flatMap((u) => [`query ${u} < step ${u}`, `step ${u} < request ${u}`, `request ${u} < undefined`]).sort(),
  );
  context.disable();
});

test("under Fastify, each of many requests at once reads its own store", async () => {
  const app = Fastify();
  app.addHook("onRequest", (request, _, done) => storage.run(request.url, done));
  app.get("/:id", () => run(all([sleep(3).map(store), yieldNow().map(store)])));
  const address = await app.listen({ host: "127.0.0.1", port: 0 });
  const paths = Array.from({ length: 100 }, (_, i) => `/${i}`);
  const answers = await Promise.all(paths.map(async (path) => (await fetch(address + path)).json()));
  await app.close();
  assert.deepEqual(
    answers,
    paths.map((path) => [path, path]),
  );
});

test.run();
