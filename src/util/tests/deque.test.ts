import assert from "node:assert/strict";
import { test } from "../../../runtime/testing/tests/harness.fixture.js";
import { Deque } from "../deque.js";

test("a deque agrees with an array as it grows, wraps and shrinks", () => {
  const [deque, model] = [new Deque<number>(), [] as number[]];
  for (const size of [3, 1, 700, 20, 300, 0]) {
    for (let i = 0; model.length < size; i++) {
      deque.push(i);
      model.push(i);
      if (i % 3 === 0) assert.equal(deque.shift(), model.shift());
    }
    while (model.length > size) {
      const end = model.length % 2 === 0 ? "shift" : "pop";
      assert.equal(deque[end](), model[end]());
    }
    assert.deepEqual(
      Array.from({ length: deque.size }, (_, i) => deque.at(i)),
      model,
    );
  }
});

test.run();
