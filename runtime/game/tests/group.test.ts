import assert from "node:assert/strict";
import { interval, type JoinHandle, Notify, never, scope, sleep, spawn, TimeoutError, timeout } from "rouse";
import { GameLoop, type Group, nextFrame } from "rouse/game";
import { isCollected, test } from "../../testing/tests/harness.fixture.js";
import { GroupClock } from "../clocks.js";
import { dice, everyFrame, play } from "./games.fixture.js";

test("sleep, timeout and interval follow the product of the time scales around them", () => {
  const game = new GameLoop();
  const outer = game.group();
  const inner = outer.group();
  [game.timeScale, outer.timeScale, inner.timeScale] = [0.5, 4, 0.25];
  const log: string[] = [];
  const note = (what: string) => log.push(`${what} ${game.frameCount - 1}`);
  inner.spawn(sleep(15).map(() => note("sleep")));
  inner.spawn(function* () {
    try {
      yield* timeout(25, never());
    } catch (error) {
      if (error instanceof TimeoutError) note("timeout");
    }
  });
  inner.spawn(
    interval(20)
      .take(2)
      .forEach(() => void note("tick")),
  );
  play(game, 10);
  assert.deepEqual([log, game.time], [["sleep 3", "tick 4", "timeout 5", "tick 8"], 50]);
});

test("a paused script does not run, new or woken, and loses no wake", () => {
  for (const pick of [(game: GameLoop) => game, (_: GameLoop, outer: Group) => outer]) {
    const game = new GameLoop();
    const outer = game.group();
    const inner = outer.group();
    const paused = pick(game, outer);
    const other = game.group();
    const gate = other.spawn(never());
    const woken = inner.spawn(function* () {
      try {
        yield* gate;
      } catch {}
    });
    const deltas: number[] = [];
    inner.spawn(everyFrame((deltaMs) => deltas.push(deltaMs)));
    game.frame(10);
    paused.pause();
    gate.abort();
    const fresh = inner.group().spawn(sleep(0));
    play(game, 5);
    assert.deepEqual(
      [woken.state, fresh.state, deltas, paused.paused, inner.paused],
      ["running", "running", [0], true, false],
    );
    paused.resume();
    game.frame(10);
    assert.deepEqual([woken.state, fresh.state, deltas], ["completed", "completed", [0, 10]]);
  }
});

test("an unscaled group ignores the game's pause and scale, but not those of a group around it", () => {
  const game = new GameLoop();
  const outer = game.group();
  const deltas: number[] = [];
  outer
    .group({ unscaled: true })
    .group()
    .spawn(everyFrame((deltaMs) => deltas.push(deltaMs)));
  game.timeScale = 3;
  play(game, 2);
  game.pause();
  game.frame(10);
  outer.timeScale = 2;
  game.frame(10);
  outer.pause();
  game.frame(10);
  assert.deepEqual(deltas, [0, 10, 10, 20]);
});

test("under random scales and pauses, every sleep ends in the frame that a simple model gives", () => {
  let checked = 0;
  for (let seed = 1; seed <= 150; seed++) {
    const roll = dice(seed);
    const game = new GameLoop();
    const nodes: { group: Group | GameLoop; path: (Group | GameLoop)[] }[] = [{ group: game, path: [game] }];
    for (let i = 0; i < 7; i++) {
      const outer = nodes[roll(nodes.length)];
      const unscaled = roll(4) === 0;
      const group = outer.group.group({ unscaled });
      nodes.push({ group, path: [...outer.path.filter((link) => !unscaled || link !== game), group] });
    }
    const sleepers: { path: (Group | GameLoop)[]; left: number; begun: boolean; handle: JoinHandle<void> }[] = [];
    for (let frame = 0; frame < 80; frame++) {
      const { group, path } = nodes[roll(nodes.length)];
      const move = roll(8);
      if (move === 0) group.pause();
      else if (move < 3) group.resume();
      else if (move < 5) group.timeScale = [0, 0.1, 1 / 3, 0.5, 1, 1, 2, 7][roll(8)];
      else {
        const left = 1 + roll(150);
        sleepers.push({ path, left, begun: false, handle: group.spawn(sleep(left)) });
      }
      const deltaMs = [0, 5, 10, 1000 / 60, 400][roll(5)];
      game.frame(deltaMs);
      for (const sleeper of sleepers) {
        if (!sleeper.path.some((link) => link.paused)) {
          if (sleeper.begun)
            sleeper.left -= sleeper.path.reduce((ms, link) => ms * link.timeScale, Math.min(deltaMs, 250));
          sleeper.begun = true;
        }
        assert.equal(
          sleeper.handle.state,
          sleeper.left <= 0.001 ? "completed" : "running",
          `seed ${seed}, frame ${frame}`,
        );
      }
    }
    checked += sleepers.filter(({ left }) => left <= 0).length;
  }
  assert.ok(checked > 1000);
});

test("after cancel no script of the group runs another line, though it was ready in this frame", () => {
  const game = new GameLoop();
  const group = game.group();
  const log: string[] = [];
  game.spawn(nextFrame().map(() => group.cancel()));
  for (const [where, phase] of [
    [group, "update"],
    [group.group(), "render"],
  ] as const) {
    where.spawn(
      function* () {
        try {
          yield* nextFrame();
          log.push("ran");
        } finally {
          log.push(phase);
        }
      },
      { phase },
    );
  }
  play(game, 2);
  assert.deepEqual([log.sort(), game.size, group.group().cancelled], [["render", "update"], 0, true]);
});

test("what a script spawns is paused and cancelled with its group", () => {
  const game = new GameLoop();
  const group = game.group();
  let polls = 0;
  group.spawn(function* () {
    spawn(everyFrame(() => polls++));
  });
  game.frame(10);
  group.pause();
  game.frame(10);
  assert.deepEqual([polls, game.size], [1, 1]);
  group.cancel();
  game.frame(10);
  assert.deepEqual([polls, game.size], [1, 0]);
});

test("a script that is spawned in a cancelled group never starts", () => {
  const game = new GameLoop();
  const group = game.group();
  const inner = group.group();
  group.cancel();
  const handles = [group, inner].map((where) => where.spawn(sleep(0)));
  game.frame(10);
  assert.deepEqual(
    handles.map((handle) => handle.state),
    ["cancelled", "cancelled"],
  );
});

test("a scope's cleanup takes its time after cancel, even if the group was paused or is cancelled again", () => {
  const game = new GameLoop();
  const group = game.group();
  const log: string[] = [];
  const handle = group.spawn(
    scope(function* (s) {
      s.defer(() => sleep(30).map(() => log.push("faded")));
      s.spawn(never().ensure(() => log.push("child dropped")));
      yield* new Notify().notified();
    }),
  );
  game.frame(10);
  group.pause();
  group.cancel();
  game.frame(10);
  group.cancel();
  play(game, 2);
  assert.deepEqual([log, handle.state], [["child dropped"], "running"]);
  game.frame(10);
  assert.deepEqual([log, handle.state], [["child dropped", "faded"], "cancelled"]);
});

test("cancel spares the children of a cleanup that is under way", () => {
  const game = new GameLoop();
  const group = game.group();
  let saved = false;
  const save = scope(function* (s) {
    s.spawn(sleep(30).map(() => (saved = true)));
  });
  group.spawn(
    scope(function* (s) {
      s.defer(() => save);
    }),
  );
  game.frame(10);
  group.cancel();
  play(game, 4);
  assert.deepEqual([saved, game.size], [true, 0]);
});

test("a frame neither polls nor looks at 10,000 sleeping groups, also when the game's time scale changes", () => {
  const game = new GameLoop();
  for (let i = 0; i < 10_000; i++) game.group().spawn(sleep(60_000 + i));
  game.frame(10);
  const { prototype } = GroupClock;
  const { now, arm } = prototype;
  let looks = 0;
  Object.assign(prototype, { now: () => looks++, arm: () => looks++ });
  try {
    for (let frame = 1; frame <= 50; frame++) {
      game.timeScale = frame / 25;
      game.frame(10);
    }
  } finally {
    Object.assign(prototype, { now, arm });
  }
  assert.deepEqual([looks, game.stats().polls], [0, 10_000]);
  play(game, 150, 250);
  assert.equal(game.size, 0);
});

test("a forgotten group is collected once it has no scripts, and not before", async () => {
  const game = new GameLoop();
  const forget = (use: (group: Group) => unknown) => {
    const group = game.group();
    use(group);
    return new WeakRef(group);
  };
  const idle = [
    forget(() => {}),
    forget((group) => group.group().spawn(nextFrame())),
    forget((group) => group.spawn(timeout(1e6, sleep(5)))),
    forget((group) => [group.spawn(everyFrame(() => {})), game.spawn(sleep(5).map(() => group.cancel()))]),
  ];
  const busy = forget((group) => group.spawn(sleep(1e6)));
  play(game, 4);
  for (const ref of idle) assert.ok(await isCollected(ref));
  assert.deepEqual([await isCollected(busy), game.size], [false, 1]);
});

test.run();
