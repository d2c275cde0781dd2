import { checkCount, show } from "../../src/util/checks.js";
import type { GameLoop } from "../game/game-loop.js";

/** How long a frame is in a test. */
export const FRAME_MS = 1000 / 60;

/**
 * Runs `count` frames of `game`, each of `deltaMs`, by default a sixtieth of a second. An error that would have
 * gone to its `onError`, such as an assertion that failed in a script, is thrown at the end of that frame.
 */
export function runFrames(game: GameLoop, count: number, deltaMs: number = FRAME_MS): void {
  if (typeof game?.frame !== "function") throw new TypeError(`runFrames takes a GameLoop first, not ${show(game)}.`);
  checkCount(count, "runFrames: count", 0);
  const { scheduler } = game;
  const { onError } = scheduler;
  const errors: unknown[] = [];
  scheduler.onError = (error) => errors.push(error);
  try {
    for (let i = 0; i < count && errors.length === 0; i++) game.frame(deltaMs);
  } finally {
    scheduler.onError = onError;
  }
  if (errors.length > 1)
    throw new AggregateError(errors, `${errors.length} errors in one frame. The first: ${errors[0]}`);
  if (errors.length > 0) throw errors[0];
}
