import assert from "node:assert/strict";
import { channel, type JoinHandle, never, scope, sleep, spawn, yieldNow } from "rouse";
import { GameLoop, nextFrame } from "rouse/game";
import { refuses } from "../../../src/sync/tests/crowd.fixture.js";
import { sameType, test, thrown } from "../../testing/tests/harness.fixture.js";
import { assertIncludes } from "../../testing/tests/includes.fixture.js";
import { dice, everyFrame, play, withRealTime } from "./games.fixture.js";

function* spin() {
  for (;;) yield* yieldNow();
}

test("phases run in their order, and a script is in the first unless it names another", () => {
  const game = new GameLoop();
  const log: string[] = [];
  for (const phase of ["render", "physics", undefined]) {
    game.spawn(
      everyFrame(() => log.push(phase ?? "first")),
      { phase },
    );
  }
  assert.deepEqual(log, []);
  play(game, 2);
  assert.deepEqual(log, ["first", "physics", "render", "first", "physics", "render"]);
  assert.deepEqual([game.time, game.frameCount, game.size], [20, 2, 3]);
});

test("beginFrame runs nothing, and runPhase only its phase", () => {
  const game = new GameLoop({ phases: ["a", "b"] });
  const log: string[] = [];
  for (const phase of ["a", "b"] as const)
    game.spawn(
      everyFrame(() => log.push(phase)),
      { phase },
    );
  game.beginFrame(10);
  assert.deepEqual(log, []);
  game.runPhase("b");
  game.runPhase("b");
  assert.deepEqual(log, ["b"]);
});

test("a question and its answer arrive in the same frame", () => {
  const game = new GameLoop();
  const [ask, questions] = channel<number>(1);
  const [answer, answers] = channel<number>(1);
  game.spawn(function* () {
    yield* answer.send(((yield* questions.recv()) as number) * 2);
  });
  const asker = game.spawn(function* () {
    yield* ask.send(21);
    yield* answers.recv();
  });
  game.frame(10);
  assert.equal(asker.state, "completed");
});

test("maxTicks ends a phase whose scripts never stall", () => {
  for (const maxTicks of [undefined, 3]) {
    const game = new GameLoop({ maxTicks });
    game.spawn(spin);
    game.frame(10);
    assert.deepEqual([game.lastFrame.polls, game.lastFrame.deferred], [maxTicks ?? 100, 0]);
  }
});

test("a script's spawns are in its phase", () => {
  const game = new GameLoop({ phases: ["a", "b"] });
  const children: JoinHandle<void>[] = [];
  game.spawn(
    function* () {
      children.push(spawn(sleep(0)), game.spawn(sleep(0)), game.group().spawn(sleep(0)));
    },
    { phase: "b" },
  );
  game.frame(10);
  assert.deepEqual(
    children.map((child) => child.state),
    ["completed", "completed", "completed"],
  );
});

test("a fixed phase steps once for each fixedMs of game time, and carries the rest over", () => {
  const game = new GameLoop({ phases: [{ name: "physics", fixedMs: 20 }] });
  const deltas: number[] = [];
  game.spawn(everyFrame((deltaMs) => deltas.push(deltaMs)));
  const steps = (deltaMs: number) => {
    game.frame(deltaMs);
    return game.lastFrame.steps;
  };
  assert.deepEqual([15, 15, 50, 19].map(steps), [0, 1, 3, 0]);
  assert.deepEqual(deltas, [0, 20, 20, 20]);
  game.timeScale = 2;
  assert.equal(steps(11), 2);
  game.pause();
  assert.equal(steps(100), 0);
});

test("rounding loses no step", () => {
  const game = new GameLoop({ phases: [{ name: "physics", fixedMs: 1000 / 60 }] });
  for (let frame = 1; frame <= 3000; frame++) {
    game.frame((frame * 1000) / 60 - ((frame - 1) * 1000) / 60);
    assert.equal(game.lastFrame.steps, 1);
  }
});

test("coming back from a hidden tab gives no flood of steps", () => {
  for (const [maxDeltaMs, steps] of [
    [undefined, 25],
    [50, 5],
  ] as const) {
    const game = new GameLoop({ phases: [{ name: "physics", fixedMs: 10 }], maxDeltaMs });
    game.frame(3_600_000);
    assert.deepEqual([game.lastFrame.steps, game.time], [steps, steps * 10]);
    game.frame(10);
    assert.equal(game.lastFrame.steps, 1);
  }
});

test("the budget puts scripts off, and they go first in the next frame, with the time that they missed", () =>
  withRealTime((spend) => {
    const game = new GameLoop({ budgetMs: 3 });
    const log: string[] = [];
    for (const name of "abcde") game.spawn(everyFrame((deltaMs) => [log.push(name + deltaMs), spend(1)]));
    game.frame(10);
    assert.deepEqual(game.lastFrame, { deltaMs: 10, elapsedMs: 3, polls: 3, steps: 0, deferred: 2 });
    play(game, 2);
    assert.equal(log.join(" "), "a0 b0 c0 d0 e0 a10 b20 c20 d10");
    game.budgetMs = Infinity;
    game.frame(10);
    assert.deepEqual([game.lastFrame.polls, game.lastFrame.deferred], [5, 0]);
  }));

test("with the budget spent, each phase still gets one poll, and every critical script gets its own", () =>
  withRealTime((spend) => {
    const game = new GameLoop({ budgetMs: 0 });
    const log: string[] = [];
    const add = (phase: string, name: string, priority?: "critical") =>
      game.spawn(
        everyFrame(() => [log.push(name), spend(1)]),
        { phase, priority },
      );
    for (const name of "ab") add("update", name);
    for (const name of "cd") add("physics", name);
    add("render", "e");
    for (const name of "XYZ") add("render", name, "critical");
    game.frame(10);
    assert.deepEqual([log.join(""), game.lastFrame.deferred], ["acXYZ", 3]);
  }));

test("a phase's budget leaves the rest of the frame's to the others, and time between phases is free", () =>
  withRealTime((spend) => {
    const game = new GameLoop({ phases: [{ name: "ai", budgetMs: 2 }, "draw"], budgetMs: 5 });
    const log: string[] = [];
    for (const phase of ["ai", "draw"] as const) {
      for (let i = 0; i < 9; i++)
        game.spawn(
          everyFrame(() => [log.push(phase), spend(1)]),
          { phase },
        );
    }
    game.beginFrame(10);
    game.runPhase("ai");
    spend(100);
    game.runPhase("draw");
    assert.deepEqual([log.join(" "), game.lastFrame.elapsedMs], ["ai ai draw draw draw", 5]);
  }));

test("no script misses a fixed step that the budget cut short", () =>
  withRealTime((spend) => {
    for (const budgetMs of [1, 2, 3, 7]) {
      const game = new GameLoop({ phases: [{ name: "physics", fixedMs: 10 }], budgetMs });
      const counts = [0, 0, 0, 0, 0];
      for (const i of counts.keys()) game.spawn(everyFrame(() => [counts[i]++, spend(1)]));
      play(game, 6);
      play(game, 40, 0);
      assert.deepEqual(counts, [6, 6, 6, 6, 6]);
    }
  }));

test("steps that the budget put off are made up for, but do not pile up without end", () =>
  withRealTime((spend) => {
    const game = new GameLoop({ phases: [{ name: "physics", fixedMs: 10 }], budgetMs: 1, maxDeltaMs: 50 });
    game.spawn(everyFrame(() => spend(1)));
    play(game, 100, 50);
    game.budgetMs = Infinity;
    game.frame(0);
    assert.equal(game.lastFrame.steps, 6);
  }));

test("scripts that never stall do not stop the fixed steps", () =>
  withRealTime((spend) => {
    const game = new GameLoop({ phases: [{ name: "physics", fixedMs: 10 }], budgetMs: 2 });
    let steps = 0;
    for (let i = 0; i < 5; i++) {
      game.spawn(function* () {
        for (; ; spend(1)) yield* yieldNow();
      });
    }
    game.spawn(everyFrame(() => steps++));
    play(game, 60);
    assert.ok(steps >= 10, `${steps} steps`);
  }));

test("the same deltas and inputs give the same run, however long the polls take", () => {
  const trace = (pollMs: number) => {
    const log: unknown[] = [];
    withRealTime((spend) => {
      const roll = dice(1);
      const game = new GameLoop({ phases: ["update", { name: "physics", fixedMs: 7 }] });
      const groups = Array.from({ length: 20 }, () => game.group());
      for (const [id, group] of groups.entries()) {
        group.spawn(
          function* () {
            for (; ; spend(pollMs)) log.push(id, game.frameCount, yield* roll(2) ? nextFrame() : sleep(roll(50)));
          },
          { phase: id % 2 ? "update" : "physics", priority: id % 3 ? "normal" : "high" },
        );
      }
      for (let frame = 0; frame < 100; frame++) {
        groups[roll(20)].timeScale = roll(30) / 10;
        game.frame(roll(300) / 7);
      }
    });
    return log;
  };
  assert.ok(trace(0).length > 1000);
  assert.deepEqual(trace(0), trace(50));
});

test("a script that throws goes to onError, and does not stop the frame", () => {
  const errors: unknown[] = [];
  const game = new GameLoop({ onError: (error, task) => errors.push([error, task.name]) });
  const boom = new Error("boom");
  game.spawn(
    function* () {
      throw boom;
    },
    { name: "faulty" },
  );
  const others = [game.spawn(sleep(0)), game.spawn(sleep(0), { phase: "render" })];
  game.frame(10);
  assert.deepEqual(errors, [[boom, "faulty"]]);
  assert.deepEqual(
    others.map((other) => other.state),
    ["completed", "completed"],
  );
});

test("shutdown runs the cleanups of every phase, also in a pause and when a script calls it", () => {
  for (const fromScript of [false, true]) {
    const game = new GameLoop();
    const log: string[] = [];
    for (const phase of ["update", "render"]) {
      game.spawn(
        scope(function* (s) {
          s.defer(() => yieldNow().map(() => log.push(phase)));
          yield* never();
        }),
        { phase },
      );
    }
    game.frame(10);
    game.pause();
    if (fromScript) {
      game.group({ unscaled: true }).spawn(
        sleep(0).map(() => game.shutdown()),
        { phase: "render" },
      );
      game.frame(10);
    } else game.shutdown();
    assert.deepEqual([log.sort(), game.size], [["render", "update"], 0]);
    assertIncludes(thrown(() => game.spawn(never())).message, "this game has been shut down");
  }
});

test("dump and stats tell what the scripts of every phase and group wait on", () => {
  const game = new GameLoop();
  game.spawn(nextFrame(), { phase: "render" });
  game.group({ unscaled: true }).spawn(sleep(100));
  assert.equal(game.stats().ready, 2);
  game.frame(10);
  assert.deepEqual([game.stats().ready, game.stats().timers], [0, 1]);
  assertIncludes(JSON.stringify(game.dump()), "the next frame");
});

test("a script cannot run its own game", () => {
  const game = new GameLoop();
  const messages: string[] = [];
  game.spawn(function* () {
    for (const call of [() => game.frame(1), () => game.beginFrame(1), () => game.runPhase("render")]) {
      messages.push(thrown(call).message);
    }
  });
  game.frame(10);
  assert.equal(messages.filter((message) => message.includes("yield* nextFrame()")).length, 3);
});

test("bad input gets an error that names it, and changes nothing", () => {
  const game = new GameLoop();
  const cases: [() => unknown, RegExp][] = [
    [() => game.frame(-1), /frame: deltaMs must be finite and not negative, not -1/],
    [() => game.frame(Number.NaN), /deltaMs is NaN/],
    [() => game.beginFrame(undefined as never), /beginFrame: deltaMs must be a number/],
    [() => new GameLoop({ maxDeltaMs: Infinity }).frame(Infinity), /not Infinity/],
    [() => Object.assign(game, { timeScale: -1 }), /timeScale must be finite and not negative/],
    [() => Object.assign(game, { timeScale: Number.NaN }), /timeScale is NaN/],
    [() => Object.assign(game.group(), { timeScale: Infinity }), /timeScale must be finite/],
    [() => Object.assign(game, { budgetMs: -1 }), /budgetMs must be 0 or more/],
    [() => game.runPhase("draw"), /no phase "draw". This game has "update", "physics", "render"/],
    [() => game.spawn(never(), { phase: "draw" }), /spawn: there is no phase "draw"/],
    [() => game.spawn(never(), "render" as never), /spawn takes options, as in spawn/],
    [() => game.group(null as never), /group takes options, as in group/],
    [() => game.group({ unscaled: 1 as never }), /unscaled must be true or false/],
    [() => game.start(30 as never), /start takes options, as in start/],
    [() => game.start({ fps: 0 }), /fps must be finite and above zero/],
    [() => new GameLoop(["update"] as never), /GameLoop takes options, as in new GameLoop/],
    [() => new GameLoop({ phases: [] }), /at least one phase/],
    [() => new GameLoop({ phases: ["a", { name: "a" }] }), /two phases named "a"/],
    [() => new GameLoop({ phases: [null as never] }), /a phase is a name/],
    [() => new GameLoop({ phases: [{ name: "a", fixedMs: 0 }] }), /fixedMs must be finite and above zero/],
    [() => new GameLoop({ maxTicks: 0 }), /maxTicks/],
  ];
  for (const [action, message] of cases) assert.match(thrown(action).message, message);
  assert.deepEqual([game.time, game.frameCount, game.timeScale, game.size], [0, 0, 1, 0]);
});

test("a wrong type is a TypeError and a wrong value a RangeError, from whoever was given it", () => {
  const game = new GameLoop();
  const withOptions = (options: object) => () => new GameLoop(options);
  const cases: [() => unknown, ErrorConstructor, RegExp][] = [
    [withOptions({ budgetMs: null }), TypeError, /^GameLoop: budgetMs must be a number/],
    [withOptions({ maxDeltaMs: 0 }), RangeError, /^GameLoop: maxDeltaMs must be .*above zero/],
    [withOptions({ onError: 1 }), TypeError, /^GameLoop: onError must be a function/],
    [withOptions({ phases: "update" }), TypeError, /^GameLoop: phases must be an array/],
    [withOptions({ phases: [] }), RangeError, /^GameLoop: phases needs at least one/],
    [withOptions({ phases: new Array(1) }), TypeError, /^GameLoop: a phase is a name/],
    [withOptions({ phases: [""] }), RangeError, /^GameLoop: a phase's name/],
    [withOptions({ phases: [{ fixedMs: 10 }] }), TypeError, /^GameLoop: a phase's name/],
    [() => game.runPhase(0 as never), TypeError, /^runPhase: a phase's name/],
    [() => game.spawn(never(), { phase: null as never }), TypeError, /^spawn: a phase's name/],
  ];
  for (const [action, type, message] of cases) refuses(action, type, message);
});

test("a phase that the game lacks does not compile", () => {
  const game = new GameLoop({ phases: ["input", { name: "physics", fixedMs: 10 }] });
  sameType<typeof game, GameLoop<"input" | "physics">>(true);
  const handle = game.spawn(nextFrame(), { phase: "physics" });
  sameType<typeof handle, JoinHandle<number>>(true);
  // @ts-expect-error
  assert.throws(() => game.runPhase("render"));
  // @ts-expect-error
  assert.throws(() => game.spawn(never(), { phase: "render" }));
  const inner = game.group().group();
  // @ts-expect-error
  assert.throws(() => inner.spawn(never(), { phase: "render" }));
});

test.run();
