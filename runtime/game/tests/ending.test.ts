import assert from "node:assert/strict";
import { type Coroutine, never, scope, sleep } from "rouse";
import { GameLoop, nextFrame } from "rouse/game";
import { runFrames } from "rouse/testing";
import { test } from "../../testing/tests/harness.fixture.js";

function* until(
  log: string[],
  name: string,
  wait: () => Iterable<never> | Coroutine<unknown> = never as never,
): Coroutine<void> {
  try {
    yield* wait();
  } finally {
    log.push(name);
  }
}

test("destroy runs the finally blocks before it returns, inner ones first, paused or not", () => {
  for (const pause of ["nothing", "group", "game"]) {
    const [game, log] = [new GameLoop(), [] as string[]];
    const group = game.group();
    const inScope = () => scope((s) => s.spawn(until(log, "child")));
    const scripts = [group.spawn(until(log, "parent", inScope as never)), group.group().spawn(until(log, "inner"))];
    runFrames(game, 1);
    if (pause !== "nothing") (pause === "group" ? group : game).pause();
    group.destroy("dead");
    assert.deepEqual([log, group.cancelled], [["inner", "child", "parent"], true]);
    runFrames(game, 1);
    assert.deepEqual([scripts.map(({ state }) => state), log.length, game.size], [["cancelled", "cancelled"], 3, 0]);
  }
});

test("a script may destroy its own group, from a scope or through another group's finally block", () => {
  const [game, log] = [new GameLoop(), [] as string[]];
  const [own, other] = [game.group(), game.group()];
  own.spawn(until(log, "sibling"));
  other.spawn(never().ensure(() => own.destroy()));
  own.spawn(
    until(
      log,
      "owner",
      () =>
        scope(function* () {
          yield* nextFrame();
          other.destroy();
          log.push("goes on");
          own.destroy();
          yield* sleep(1);
          log.push("too far");
        }) as never,
    ),
  );
  runFrames(game, 3);
  assert.deepEqual([log, game.size], [["sibling", "goes on", "owner"], 0]);
});

test("abortAll stops a group's scripts, and the group takes new ones", () => {
  const [game, log] = [new GameLoop(), [] as string[]];
  const group = game.group();
  const inner = group.group();
  for (const [name, owner] of Object.entries({ group, inner })) owner.spawn(until(log, name));
  runFrames(game, 1);
  group.abortAll();
  const next = inner.spawn(sleep(1));
  runFrames(game, 2);
  assert.deepEqual([log, group.cancelled, next.state], [["inner", "group"], false, "completed"]);
});

test.run();
