// Rouse's side of the workloads about game loops.
import { type Context, type Coroutine, Executor, Pending, type Poll, type Pollable, yieldNow } from "rouse";
import { frames, GameLoop, nextFrame } from "rouse/game";
import type { Runtime, Setup } from "../harness/runtime.js";
import { FRAME_MS, GROUP_SIZE } from "../workloads.js";
import { type Scripts, timeFrames, weighFrames } from "./frames.js";

/** What a bare executor's scripts read, as it has no frames of its own. */
interface Time {
  deltaMs: number;
}

class FrameScript implements Pollable<never> {
  readonly frames = frames();

  constructor(
    readonly sums: Float64Array,
    readonly index: number,
  ) {}

  poll(ctx: Context): Poll<never> {
    for (let delta = this.frames.pollNext(ctx); typeof delta === "number"; delta = this.frames.pollNext(ctx)) {
      this.sums[this.index] += delta;
    }
    return Pending;
  }
}

class TickScript implements Pollable<never> {
  constructor(
    readonly sums: Float64Array,
    readonly index: number,
    readonly time: Time,
  ) {}

  poll(ctx: Context): Poll<never> {
    this.sums[this.index] += this.time.deltaMs;
    ctx.waker.wake();
    return Pending;
  }
}

function* frameCoroutine(sums: Float64Array, index: number): Coroutine<never> {
  for (;;) {
    const deltaMs = yield* nextFrame();
    sums[index] += deltaMs;
  }
}

function* tickCoroutine(sums: Float64Array, index: number, time: Time): Coroutine<never> {
  for (;;) {
    sums[index] += time.deltaMs;
    yield* yieldNow();
  }
}

type Script = (sums: Float64Array, index: number, time: Time) => Pollable<never> | Coroutine<never>;

function onGameLoop(script: Script): Scripts {
  return (sums) => {
    const game = new GameLoop();
    for (let i = 0; i < sums.length; i++) game.spawn(script(sums, i, game.lastFrame));
    game.frame(0);
    return (deltaMs) => game.frame(deltaMs);
  };
}

const inGroups: Scripts = (sums) => {
  const game = new GameLoop();
  for (let first = 0; first < sums.length; first += GROUP_SIZE) {
    const group = game.group();
    for (let i = first; i < Math.min(first + GROUP_SIZE, sums.length); i++) group.spawn(frameCoroutine(sums, i));
  }
  game.frame(0);
  return (deltaMs) => game.frame(deltaMs);
};

function onExecutor(script: Script): Scripts {
  return (sums) => {
    const executor = new Executor();
    const time = { deltaMs: FRAME_MS };
    for (let i = 0; i < sums.length; i++) executor.spawn(script(sums, i, time));
    return (deltaMs) => {
      time.deltaMs = deltaMs;
      executor.tick();
    };
  };
}

const handWritten = {
  GameLoop: onGameLoop((sums, i) => new FrameScript(sums, i)),
  "Executor.tick": onExecutor((sums, i, time) => new TickScript(sums, i, time)),
};
const coroutines = { GameLoop: onGameLoop(frameCoroutine), "Executor.tick": onExecutor(tickCoroutine) };

function each(settings: Record<string, Scripts>, measure: (scripts: Scripts) => Setup): Record<string, Setup> {
  return Object.fromEntries(Object.entries(settings).map(([name, scripts]) => [name, measure(scripts)]));
}

const BUDGET_MS = 2;
const POLL_MS = 0.05;

/** Each phase has more work than the whole budget, so every frame is cut off in all three. */
const overrun: Setup = ({ size }) => {
  const game = new GameLoop({ budgetMs: BUDGET_MS });
  function* busy(): Coroutine<never> {
    for (;;) {
      for (const end = performance.now() + POLL_MS; performance.now() < end; );
      yield* nextFrame();
    }
  }
  for (const phase of ["update", "physics", "render"]) for (let i = 0; i < 100; i++) game.spawn(busy, { phase });
  const overruns = new Float64Array(size);
  return {
    run() {
      let cutOff = 0;
      for (let i = 0; i < size; i++) {
        const began = performance.now();
        game.frame(FRAME_MS);
        overruns[i] = performance.now() - began - BUDGET_MS;
        if (game.lastFrame.deferred > 0) cutOff++;
      }
      return cutOff;
    },
    figure: () => overruns.sort()[Math.floor(size * 0.95)] * 1e6,
  };
};

/** The workloads about game loops. */
export const gameWorkloads: Runtime = {
  frame: each(handWritten, timeFrames),
  "frame-coroutines": each(coroutines, timeFrames),
  "frame-groups": timeFrames(inGroups),
  garbage: each(handWritten, weighFrames),
  "garbage-coroutines": each(coroutines, weighFrames),
  overrun,
};
