// The examples and the manual of the first release, unchanged, against today's package. `.ci/run` runs this.
// The archive is `git archive 6f67952 README.md docs examples`, less its pictures, reference and tests.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdirSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { project } from "../../runtime/host/tests/project.fixture.js";
import { node, root, test } from "../../runtime/testing/tests/harness.fixture.js";
import { testManual } from "./manual.fixture.js";

const release = join(project({}), "release");
mkdirSync(release);
execFileSync("tar", ["-xzf", join(root, ".ci/release-1.tar.gz"), "-C", release]);
const sources = readdirSync(join(release, "examples"), { recursive: true })
  .map((file) => `examples/${file}`)
  .filter((file) => file.endsWith(".ts"));
const cwd = testManual(
  release,
  Object.fromEntries(sources.map((file) => [file, readFileSync(join(release, file), "utf8")])),
  {
    "typed: number": "6765",
    '[["page 1", "page 2", "page 3"], ["page 4", "page 5"]]':
      "[ [ 'page 1', 'page 2', 'page 3' ], [ 'page 4', 'page 5' ] ]",
  },
);

const EXAMPLES: [string[], RegExp][] = [
  [["hello"], /Saturn is dropped\n {2}Gemini lifts off\n$/],
  [["timers"], /short nap wakes.*timed out.*after 8 hours/s],
  [["fork-join"], /^There are 148933 primes/],
  [["chat"], /ada hears: \[#rust\] bob: Futures are lazy.*The server has stopped/s],
  [["pipeline", "package.json"], /^ +1 \w{12} \{ "type": "module" \}\n1 lines/],
  [["game-server"], /same/],
  [["render"], /render\.png/],
  [["trace"], /trace\.json/],
  [["word-count", join(release, "docs")], /\bthe\b/],
];

for (const [args, output] of EXAMPLES) {
  test(`the example ${args[0]} runs`, async () => {
    const { code, stdout, stderr } = await node(["examples/run.js", ...args], { cwd });
    assert.deepEqual({ code, stderr }, { code: 0, stderr: "" });
    assert.match(stdout, output, stdout);
  });
}

test.run();
