import assert from "node:assert/strict";
import { EventEmitter, getEventListeners } from "node:events";
import type { Socket } from "node:net";
import { Done, Executor, events, type Future, LaggedError, nextEvent, Pending, type Stream } from "rouse";
import { probe } from "rouse/testing";
import { sameType, test, thrown } from "../../../runtime/testing/tests/harness.fixture.js";

test("nextEvent listens from its first poll, and gives the first event after that", () => {
  const target = new EventTarget();
  const wait = probe(nextEvent(target, "ring"));
  target.dispatchEvent(new Event("ring"));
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

test.run();
