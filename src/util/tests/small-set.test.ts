import assert from "node:assert/strict";
import { test } from "../../../runtime/testing/tests/harness.fixture.js";
import { SmallSet } from "../small-set.js";

test("it keeps the order of an array, through every short series of changes", () => {
  // Each digit adds an item, or deletes the one at that place.
  for (let series = 0; series < 4 ** 7; series++) {
    const model = [{ step: -1 }];
    const set = new SmallSet(model[0]);
    for (let step = 0; step < 7; step++) {
      const place = ((series >> (2 * step)) & 3) - 1;
      if (place < 0 || place >= model.length) set.add(model[model.push({ step }) - 1]);
      else set.delete(model.splice(place, 1)[0]);
    }
    assert.deepEqual([set.size, set.toArray()], [model.length, model]);
  }
});

test.run();
