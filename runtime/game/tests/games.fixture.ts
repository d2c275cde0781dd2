// What the tests of game loops share.
import type { Coroutine } from "rouse";
import { type GameLoop, nextFrame } from "rouse/game";

/** Runs `count` frames of `deltaMs` each. */
export function play(game: Pick<GameLoop, "frame">, count: number, deltaMs = 10): void {
  for (let i = 0; i < count; i++) game.frame(deltaMs);
}

/** A script that calls `action` in its first poll, with 0, and then with what each `nextFrame` gives. */
export function* everyFrame(action: (deltaMs: number) => unknown): Coroutine<never> {
  for (let deltaMs = 0; ; deltaMs = yield* nextFrame()) action(deltaMs);
}

/** Runs `body` while real time passes only by its calls of `spend`. */
export function withRealTime(body: (spend: (ms: number) => void) => void): void {
  let now = 0;
  performance.now = () => now;
  try {
    body((ms) => {
      now += ms;
    });
  } finally {
    Reflect.deleteProperty(performance, "now");
  }
}

/** Seeded whole numbers, from 0 to just under `limit`. */
export function dice(seed: number): (limit: number) => number {
  let state = Math.imul(seed, 0x9e3779b1);
  return (limit) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return Math.floor((state / 2 ** 32) * limit);
  };
}
