import assert from "node:assert/strict";
import { EventEmitter, getEventListeners, once } from "node:events";
import { type AddressInfo, createServer, type Socket } from "node:net";
import {
  borrow,
  Done,
  Executor,
  events,
  type Future,
  LaggedError,
  nextEvent,
  Pending,
  race,
  ready,
  run,
  type Stream,
  stream,
  timeout,
} from "rouse";
import { branch, sink, stage, zip } from "rouse/flow";
import { probe } from "rouse/testing";
import { rejection, sameType, test, thrown } from "../../../runtime/testing/tests/harness.fixture.js";

test("nextEvent listens from when it gets its owner, and gives the first event after that", () => {
  const target = new EventTarget();
  const ring = nextEvent(target, "ring");
  target.dispatchEvent(new Event("ring"));
  const wait = probe(ring);
  assert.equal(wait.poll(), Pending);
  const first = new Event("ring");
  for (const event of [first, new Event("ring")]) target.dispatchEvent(event);
  assert.deepEqual([wait.woken, getEventListeners(target, "ring")], [true, []]);
  assert.equal(wait.poll(), first);
});

test("an emitter of PixiJS gives the arguments, and keeps no listener", async () => {
  // PixiJS reads this as it loads, and Node 20 has none.
  if (!("navigator" in globalThis)) Object.assign(globalThis, { navigator: { userAgent: "" } });
  const { Container } = await import("pixi.js");
  const [parent, child] = [new Container(), new Container()];
  const wait = probe(nextEvent(parent, "childAdded"));
  wait.poll();
  parent.addChild(child);
  assert.equal((wait.poll() as unknown[])[0], child);
  assert.equal(parent.listenerCount("childAdded"), 0);
});

test("events keeps what comes between reads, and stops listening when its reader is cancelled", () => {
  const [emitter, executor, seen] = [new EventEmitter(), new Executor(), [] as unknown[]];
  const hits = events(emitter, "hit");
  const reader = executor.spawn(function* () {
    for (;;) seen.push(yield* hits.next());
  });
  executor.tick();
  for (const damage of [1, 2, 3]) emitter.emit("hit", damage);
  executor.tick();
  assert.deepEqual([seen, emitter.listenerCount("hit")], [[[1], [2], [3]], 1]);
  reader.abort();
  executor.tick();
  assert.equal(emitter.listenerCount("hit"), 0);
  hits.drop();
  assert.equal(probe(hits.next()).poll(), Done);
});

test("beyond its capacity the oldest events go, with an error unless that is ignored", () => {
  for (const overflow of ["throw", "ignore"] as const) {
    const emitter = new EventEmitter();
    const reader = probe(events(emitter, "move", { capacity: 2, overflow }).take(2).toArray());
    reader.poll();
    for (const x of [1, 2, 3, 4]) emitter.emit("move", x);
    if (overflow === "ignore") assert.deepEqual(reader.poll(), [[3], [4]]);
    else assert.ok(thrown(() => reader.poll()) instanceof LaggedError);
    assert.equal(emitter.listenerCount("move"), 0);
  }
});

test("a wrong target, type or option is named", () => {
  assert.throws(() => nextEvent({} as never, "a"), /takes an EventTarget, or an emitter/);
  assert.throws(() => events(new EventTarget(), undefined as never), /type must be the name/);
  assert.throws(() => events(new EventTarget(), "a", { capacity: 0 }), /capacity/);
  assert.throws(() => events(new EventTarget(), "a", { overflow: "drop" as never }), /overflow must be/);
});

// The types are those of the target.
void ((button: HTMLButtonElement, socket: Socket) => {
  const [key, custom] = [nextEvent(button, "keydown"), nextEvent(button, "mine")];
  sameType<typeof key, Future<KeyboardEvent>>(true);
  sameType<typeof custom, Future<Event>>(true);
  const [closes, other] = [events(socket, "close"), nextEvent(new EventEmitter(), "a")];
  sameType<typeof closes, Stream<[hadError: boolean]>>(true);
  sameType<typeof other, Future<unknown[]>>(true);
});

test("a reader that goes on after a LaggedError misses no later event", () => {
  const emitter = new EventEmitter();
  const moves = events(emitter, "move", { capacity: 2 });
  const next = () => probe(moves.next()).poll();
  next();
  for (const x of [1, 2, 3]) emitter.emit("move", x);
  assert.ok(thrown(next) instanceof LaggedError);
  assert.deepEqual([next(), emitter.listenerCount("move")], [[2], 1]);
  for (const x of [4, 5]) emitter.emit("move", x);
  assert.ok(thrown(next) instanceof LaggedError);
  emitter.emit("move", 6);
  assert.equal((thrown(next) as LaggedError).missed, 1);
  assert.deepEqual([next(), next()], [[5], [6]]);
});

const first = (each: Stream<unknown>): Future<unknown> => each.take(1).toArray();

/** The ways to wait for one event that own their source, so that a drop leaves nothing of it. */
const waits: Record<string, (target: EventEmitter, type: string) => Future<unknown>> = {
  nextEvent: (target, type) => nextEvent(target, type),
  map: (target, type) => nextEvent(target, type).map(String),
  timeout: (target, type) => timeout(60_000, nextEvent(target, type)),
  race: (target, type) => race([nextEvent(target, "other"), nextEvent(target, type)]),
  next: (target, type) => events(target, type).next(),
  "next of operators": (target, type) => events(target, type).map(String).chunks(1).next(),
  forEach: (target, type) => events(target, type).take(1).forEach(String),
  merge: (target, type) => first(events(target, "other").merge(events(target, type))),
  zip: (target, type) => first(zip(stream([1]), events(target, type))),
  stage: (target, type) => first(stage(events(target, type), String)),
  sink: (target, type) => sink(events(target, type).take(1), String),
};

test("a server's listening event is heard, though it comes before the first poll", async () => {
  const others: ((target: EventEmitter, type: string) => Promise<unknown>)[] = [
    (target, type) => run(borrow(nextEvent(target, type))),
    (target, type) => run(borrow(events(target, type).next())),
    async (target, type) => {
      const [accepted, rest] = branch(events(target, type), () => true);
      rest.drop();
      await run(first(accepted));
    },
    async (target, type) => {
      for await (const _ of events(target, type).map(String)) break;
    },
  ];
  const runs = Object.values(waits).map((wait) => (target: EventEmitter, type: string) => run(wait(target, type)));
  for (const wait of [...runs, ...others]) {
    const server = createServer().listen(0, "127.0.0.1");
    const before = server.listenerCount("listening");
    await wait(server, "listening");
    assert.equal(server.listenerCount("listening"), before);
    server.close();
  }
});

test("an event is heard when a forced yield comes before the first poll", () => {
  for (let awaits = 126; awaits < 131; awaits++) {
    const [emitter, executor] = [new EventEmitter(), new Executor()];
    const task = executor.spawn(function* () {
      for (let i = 0; i < awaits; i++) yield* ready();
      reached = true;
      return yield* nextEvent(emitter, "hit");
    });
    let reached = false;
    while (!reached) executor.tick();
    emitter.emit("hit");
    executor.runUntilStalled();
    assert.equal(task.state, "completed");
  }
});

test("a wait that is dropped before its first poll leaves no listener", () => {
  for (const [name, make] of Object.entries(waits)) {
    const emitter = new EventEmitter();
    const wait = probe(make(emitter, "hit"));
    assert.equal(emitter.listenerCount("hit"), 1, name);
    wait.drop();
    assert.deepEqual(emitter.eventNames(), [], name);
  }
});

test("a stream of events that nothing reads does not listen, and listens again for each new reader", async () => {
  const emitter = new EventEmitter();
  const hits = events(emitter, "hit").map(([damage]) => damage);
  for (const damage of [1, 2]) {
    assert.equal(emitter.listenerCount("hit"), 0);
    const hit = run(hits.next());
    emitter.emit("hit", damage);
    assert.equal(await hit, damage);
  }
});

test("with failOnError, a port that is in use fails the wait", async () => {
  const holder = createServer().listen(0, "127.0.0.1");
  await once(holder, "listening");
  const server = createServer().listen((holder.address() as AddressInfo).port, "127.0.0.1");
  const error = await rejection(run(nextEvent(server, "listening", { failOnError: true })));
  holder.close();
  assert.deepEqual(
    [error.code, server.listenerCount("error"), server.listenerCount("listening")],
    ["EADDRINUSE", 0, 0],
  );
});

test("with failOnError, events gives what came before the error, throws it, and ends", () => {
  const [emitter, boom] = [new EventEmitter(), new Error("boom")];
  const hits = events(emitter, "hit", { failOnError: true });
  const wait = probe(hits.next());
  emitter.emit("hit", 1);
  emitter.emit("error", boom);
  assert.deepEqual([emitter.eventNames(), wait.poll()], [[], [1]]);
  assert.equal(
    thrown(() => probe(hits.next()).poll()),
    boom,
  );
  assert.equal(probe(hits.next()).poll(), Done);
});

test("an error event is a failure only with failOnError, and only in a wait for another event", () => {
  const [emitter, target, event] = [new EventEmitter(), new EventTarget(), new Event("error")];
  probe(nextEvent(emitter, "hit"));
  assert.equal(emitter.listenerCount("error"), 0);
  const [awaited, failing] = ["error", "load"].map((type) => probe(nextEvent(target, type, { failOnError: true })));
  target.dispatchEvent(event);
  assert.equal(awaited.poll(), event);
  assert.equal(thrown(() => failing.poll()).cause, event);
  assert.throws(() => nextEvent(target, "a", { failOnError: 1 as never }), /failOnError must be true or false/);
});

test.run();
