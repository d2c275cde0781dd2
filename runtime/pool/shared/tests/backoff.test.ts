import assert from "node:assert/strict";
import { test } from "../../../testing/tests/harness.fixture.js";
import { Backoff } from "../backoff.js";

test("each spin in vain doubles the skips, up to the limit, and one that finds something ends them", () => {
  const backoff = new Backoff();
  const skipsAfter = (found: boolean): number => {
    backoff.note(found);
    let skips = 0;
    while (!backoff.allows()) skips++;
    return skips;
  };
  assert.deepEqual([false, false, false, false, false, true, false].map(skipsAfter), [1, 3, 7, 15, 15, 0, 1]);
});

test.run();
