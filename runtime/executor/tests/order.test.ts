// The order of effects is part of the contract: a game replays only if it stays the same.

import assert from "node:assert/strict";
import { fileURLToPath } from "node:url";
import { node, test } from "../../testing/tests/harness.fixture.js";

const PROGRAMS = fileURLToPath(new URL("programs.fixture.js", import.meta.url));

/** What the fixture prints on the second release. To see where a seed differs, run it with that seed on both. */
const RELEASED = `executor 1 f69e1e3f0ca2
executor 101 8fbc5e4a6318
executor 201 c0c9296549e8
game 1 c9edfdc7c04d
game 101 12c9742de88e
game 201 72b6a6484247
`;

for (const [kind, flags] of Object.entries({ plain: [], compiled: ["--import", "rouse/compile/register"] })) {
  test(`random ${kind} programs have their effects in the released order, on an executor and in a game`, async () => {
    const { stdout } = await node([...flags, PROGRAMS, "1", "300"]);
    assert.equal(stdout, RELEASED);
  }, 30_000);
}
test.run();
