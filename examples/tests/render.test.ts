import assert from "node:assert/strict";
import { existsSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { decode } from "fast-png";
import { node, test } from "../../runtime/testing/tests/harness.fixture.js";
import { CHANNELS, drawRow, HEIGHT, WIDTH } from "../render/fractal.js";
import { report } from "../render/report.js";

const scratch = mkdtempSync(join(tmpdir(), "rouse-render-"));
process.on("exit", () => rmSync(scratch, { recursive: true }));
// The example takes this for the folder in which the user typed npm.
process.env.INIT_CWD = scratch;

const render = (...args: string[]) => node(["dist/examples/run.js", "render", ...args]);

const pixels = new Uint8ClampedArray(WIDTH * HEIGHT * CHANNELS);
const costs = Uint32Array.from({ length: HEIGHT }, (_, y) => drawRow(y, pixels));

test("the pool's PNG has the pixels that one thread draws, and the workers' rows add up", async () => {
  const { code, stdout, stderr } = await render("my picture.png");
  assert.deepEqual({ code, stderr }, { code: 0, stderr: "" });
  const { width, height, channels, data } = decode(readFileSync(join(scratch, "my picture.png")), { checkCrc: true });
  assert.deepEqual([width, height, channels], [WIDTH, HEIGHT, CHANNELS]);
  const firstDifference = pixels.findIndex((byte, index) => byte !== data[index]);
  assert.equal(firstDifference, -1);
  assert.ok(new Set(pixels).size > 200, "the picture is not blank");

  const rows = [...stdout.matchAll(/^Worker \d+ \D+(\d+) +\d+ +\d+$/gm)].reduce((sum, row) => sum + Number(row[1]), 0);
  assert.equal(rows, HEIGHT);
});

test("a band of a quarter of the rows takes over three quarters of the steps", () => {
  const sum = (rows: Uint32Array) => rows.reduce((total, cost) => total + cost, 0);
  assert.ok(sum(costs.subarray(410, 410 + HEIGHT / 4)) > 0.75 * sum(costs));
});

test("the report shows which rows each worker drew, with its jobs and steals", () => {
  const painters = Uint32Array.from(costs, (_, y) => (y < HEIGHT / 4 ? 0 : 1));
  const stats = (jobs: number, steals: number) => ({ jobs, steals, polls: 0, parks: 0, busyMs: 0 });
  const text = report({ pixels, costs, painters }, [stats(3, 0), stats(5, 2), stats(0, 0)]);
  assert.match(text, /^Worker 0 {2}█{12} {36} +180 +3 +0\nWorker 1 {2} {12}█{36} +540 +5 +2\nWorker 2 +0 +0 +0$/m);
});

test("a missing folder or a second file gets a clear error, and asking for help draws nothing", async () => {
  for (const [args, message] of [
    [[join("missing", "a.png")], /^render: .*no such file or directory.*a\.png.*\nUsage/],
    [["a.png", "b.png"], /^render: Give one file/],
  ] as const) {
    const { code, stdout, stderr } = await render(...args);
    assert.deepEqual({ code, stdout }, { code: 1, stdout: "" });
    assert.match(stderr, message);
  }
  assert.match((await render("--help")).stdout, /^Usage/);
  assert.ok(!existsSync(join(scratch, "--help")));
});

test.run();
