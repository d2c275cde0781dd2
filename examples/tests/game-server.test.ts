import assert from "node:assert/strict";
import { node, test } from "../../runtime/testing/tests/harness.fixture.js";
import { assertIncludes } from "../../runtime/testing/tests/includes.fixture.js";
import { type Command, type Recording, replay } from "../game-server/match.js";

const MAIN = "dist/examples/game-server/main.js";

/** Ada fires at Bo in tick 2. `third` is what comes in tick 3. */
const duel = (...third: Command[]): Recording => [
  [
    { player: "ada", action: "join" },
    { player: "bo", action: "join" },
  ],
  [{ player: "ada", action: "fire" }],
  third,
  ...Array.from({ length: 40 }, () => []),
];

test("a live match replays to the same state", async () => {
  const { code, stdout, stderr } = await node([MAIN, "30"]);
  assert.deepEqual({ code, stderr }, { code: 0, stderr: "" });
  assert.match(stdout, /30 ticks, \d+ commands\nlive +(\w{16})\nreplay +\1\n/);
});

test("the same commands give the same state, and one more command gives another", () => {
  const match = replay(duel());
  assert.deepEqual(match.events.slice(2), ["tick 11: ada hits bo", "tick 27: bo is back"]);
  assert.equal(replay(match.recording).state, match.state);
  assert.notEqual(replay(duel({ player: "bo", action: "left" })).state, match.state);
});

test("the shots of a player who leaves vanish", () => {
  assert.deepEqual(replay(duel({ player: "ada", action: "leave" })).events.slice(2), ["tick 3: ada leaves"]);
});

test("a bad number of ticks gets a clear error", async () => {
  const { code, stderr } = await node([MAIN, "soon"]);
  assert.equal(code, 1);
  assertIncludes(stderr, "TICKS must be a whole number");
});

test.run();
