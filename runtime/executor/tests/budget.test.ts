import assert from "node:assert/strict";
import { withRealTime } from "../../game/tests/games.fixture.js";
import { test } from "../../testing/tests/harness.fixture.js";
import { Budget } from "../budget.js";

/** The most polls between two looks at a clock that each poll advances by `pollMs`, and that shows multiples of `grainMs`. */
function longestStride(pollMs: number, grainMs = 1e-6): number {
  let longest = 0;
  withRealTime((spend) => {
    const budget = new Budget(2, Infinity, 256);
    for (let unshown = 0; budget.allows(); budget.left = 0) {
      longest = Math.max(longest, budget.left);
      unshown += budget.left * pollMs;
      spend(unshown - (unshown % grainMs));
      unshown %= grainMs;
    }
  });
  return longest;
}

test("a budget looks at the clock after each slow poll, and every 64 quick ones", () => {
  assert.equal(longestStride(0.1), 1);
  assert.equal(longestStride(0.0002), 64);
});

test("only polls that do next to nothing get a longer stride, and not on a clock that is too coarse to tell", () => {
  assert.equal(longestStride(0.00002), 256);
  assert.equal(longestStride(0.0002, 0.1), 64);
});

test.run();
