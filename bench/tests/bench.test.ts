import assert from "node:assert/strict";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { node, root, test } from "../../runtime/testing/tests/harness.fixture.js";
import { assertIncludes } from "../../runtime/testing/tests/includes.fixture.js";
import { type Cell, type Comparison, compare, enrol } from "../harness/compare.js";
import { measure } from "../harness/isolate.js";
import { parseOptions } from "../harness/options.js";
import { beginRun, type Run } from "../harness/run.js";
import { growth } from "../harness/scaling.js";
import { formatComparison, header, overview } from "../harness/table.js";
import { costRatio, judge, problems, standings, summarize } from "../harness/verdict.js";
import { isRustBuilt } from "../support/rust.js";
import { fibWithin, workloads } from "../workloads.js";

// Compiling Tokio takes longer than all of these tests.
if (!isRustBuilt()) process.env.ROUSE_BENCH_NO_RUST = "1";

const TINY = ["--once", "--size", "0.01"];
const faulty = new URL("./faulty.fixture.js", import.meta.url).href;

const folder = mkdtempSync(join(tmpdir(), "rouse-bench-"));
process.on("exit", () => rmSync(folder, { recursive: true, force: true }));
const file = (name: string) => join(folder, name);
const main = (...args: string[]) => node(["dist/bench/main.js", ...args], { timeout: 110_000 });
const bench = (...args: string[]) => main("--html", file("report.html"), ...args);
const inline = (source: string) => `data:text/javascript,${encodeURIComponent(source)}`;

function save(name: string, ...comparisons: Comparison[]): string {
  const run: Run = {
    ...beginRun(parseOptions([]), []),
    runtimes: [{ name: "rouse" }, { name: "promises" }],
    comparisons,
  };
  writeFileSync(file(name), JSON.stringify(run));
  return file(name);
}

const cell = (runtime: string, ns: number, workers = 2): Cell => ({ runtime, setting: "", workers, rounds: [[ns]] });
const broken = (runtime: string): Cell => ({ runtime, setting: "", workers: 2, rounds: [], error: "broken" });
const spawnRows = (...cells: Cell[]): Comparison => ({ workload: "spawn", size: 1, workers: 2, cells });
const treeRows = (...cells: Cell[]): Comparison => ({ workload: "lopsided-tree", size: 1, workers: 2, cells });

test("every workload gives the right result on Rouse and on its peers", async () => {
  const { code, stdout, stderr } = await bench(...TINY);
  assert.doesNotMatch(stdout, /FAILED/, stdout);
  assert.deepEqual({ code, stderr }, { code: 0, stderr: "" });
  for (const name of Object.keys(workloads)) {
    const block = stdout.split("\n\n").find((part) => part.startsWith(`${name}:`))!;
    assert.match(block, /^ {2}rouse.*x$/m);
  }
  assert.match(
    stdout,
    /^ {2}rouse, 1 worker .*\n {2}rouse, 2 workers .*\n(?: {2}(?:tokio|rayon).*\n)* {2}Speed-up on 2 workers: rouse [\d.]+x/m,
  );
  assert.match(
    stdout,
    /^ {2}threads, 1 worker .*\n {2}threads, 2 workers .*\n(?: {2}(?:tokio|rayon).*\n)*.*\n {2}Target: 0.9x the speed-up of/m,
  );
}, 120_000);

test("flags choose the workloads, runtimes, workers and size", async () => {
  const { stdout } = await bench(...TINY, "--workloads", "round-trip", "--runtimes", "piscina", "--workers", "1");
  assert.match(stdout, /Workers per pool: 1\..*round-trip: .*\(size 10\).*\n {2}piscina .*was left out/s);
  assert.doesNotMatch(stdout, /tiny-jobs|\n {2}rouse/);
});

test("a mistake on the command line is named, with the valid choices", async () => {
  for (const [args, message] of [
    [["--workloads", "yeild"], /no workload "yeild"\. Choose from: yield, /],
    [["--runtimes", "rouse,tokyo"], /no runtime "tokyo"\. Choose from: rouse, .*promises/],
    [["--workers", "1.5"], /--workers takes a whole number/],
    [["--size", "big"], /--size takes a number above zero/],
    [["--from", "a.json", "--quick"], /--from measures nothing, so leave out --quick/],
    [["--json", folder], /Cannot write .*folder/],
    [["--node", "package.json"], /--node takes the path of a Node binary/],
    [["--beside", "a.json"], /--beside needs --markdown/],
    [["--quik"], /--quik.*--quick/s],
  ] as const) {
    const { code, stderr } = await bench(...args);
    assert.equal(code, 2);
    assert.match(stderr, message);
  }
});

test("a peer that lies, exits, crashes or does not load costs only its own cell, and the others take turns", async () => {
  const plan = {
    ...parseOptions([...TINY, "--workloads", "spawn", "--runtimes", "rouse"]),
    mode: "full" as const,
    rounds: 2,
    minRounds: 2,
  };
  plan.runtimes.set("faulty", faulty).set("absent", new URL("./absent.js", import.meta.url).href);
  const steps: string[] = [];
  const cells: Cell[] = [];
  for await (const comparison of compare(plan, await enrol(plan), (step) => steps.push(step)))
    cells.push(...comparison.cells);

  const [rouse, lies, exits, crashes, works, absent] = cells;
  assert.deepEqual([rouse.rounds.length, works.rounds.length], [2, 2]);
  assertIncludes(lies.error!, "wrong result: -1 instead of 5050");
  assertIncludes(exits.error!, "exited (3)");
  assertIncludes(crashes.error!, "SyntaxError");
  assertIncludes(absent.error!, "Cannot find module");
  const order = steps.map((step) => step.trim().split(" ").at(-1));
  assert.deepEqual(order, ["rouse", "lies", "exits", "crashes", "works", "works", "rouse"]);
});

test("a peer that hangs is stopped", async () => {
  const { effort } = parseOptions(TINY);
  const reply = await measure([{ url: faulty, workload: "yield", setting: "", size: 1, workers: 1, effort }], {
    node: process.execPath,
    timeoutMs: 1000,
  });
  assertIncludes(JSON.stringify(reply), "no answer within 1 s");
});

test("each round weighs the same in the median, and the spread covers the middle half of the runs", () => {
  const rounds = [[1, 1, 1], [5], [9]];
  assert.deepEqual(summarize({ runtime: "rouse", setting: "", workers: 2, rounds }), { median: 5, low: 1, high: 5 });
});

test("a target is judged against the peer's fastest setting", () => {
  const { ratio } = workloads.spawn.targets[0];
  const met = spawnRows(cell("rouse", 10), cell("promises", 10 * ratio));
  const missed = spawnRows(...met.cells, cell("promises", 5));
  assert.deepEqual([judge(met)[0].state, judge(missed)[0].state], ["met", "missed"]);
  assertIncludes(formatComparison(missed), "MISSED, at 0.50x");
  assert.deepEqual([problems([met], true), problems([missed], false)], [[], []]);
  assert.deepEqual(problems([missed], true), ["spawn: a target is not met."]);
});

test("a speed-up target compares what each runtime gains from its workers, however fast it is", () => {
  const threads = [cell("threads", 20, 1), cell("threads", 10)];
  const slowButMet = treeRows(cell("rouse", 190, 1), cell("rouse", 100), ...threads);
  const fastButMissed = treeRows(cell("rouse", 3, 1), cell("rouse", 2), ...threads);
  assert.deepEqual([judge(slowButMet)[0].state, judge(fastButMissed)[0].state], ["met", "missed"]);
  const text = formatComparison(fastButMissed);
  assert.match(text, /threads, 1 worker .* 6\.66x\n {2}threads, 2 workers .* 5\.00x\n/);
  assertIncludes(text, "rouse 1.50x, threads 2.00x\n  Target: 0.9x the speed-up of threads: MISSED, at 0.75x");
});

test("a speed-up is not judged on one worker, nor with a failed baseline", () => {
  const alone = { ...treeRows(cell("rouse", 1, 1), cell("threads", 1, 1)), workers: 1 };
  assert.match(problems([alone], true)[0], /nothing to judge.*two or more workers/);
  const rouse = [cell("rouse", 2, 1), cell("rouse", 1)];
  assert.equal(judge(treeRows(...rouse, { ...broken("threads"), workers: 1 }, cell("threads", 1)))[0].state, "failed");
});

test("fork-join's time is divided by the calls that its Fibonacci number really takes", () => {
  const calls = (n: number): number => (n < 2 ? 1 : 1 + calls(n - 1) + calls(n - 2));
  for (let size = 1; size <= 200; size++) {
    const { n, tasks } = fibWithin(size);
    assert.equal(tasks, calls(n));
    assert.ok(tasks <= size && size < calls(n + 1));
  }
});

test("a check cannot pass for want of a peer, and a failure of Rouse fails any run", () => {
  const peerFailed = spawnRows(cell("rouse", 1), cell("promises", 100), broken("promises"));
  assert.deepEqual([problems([peerFailed], false).length, problems([peerFailed], true).length], [0, 1]);
  assertIncludes(problems([spawnRows(cell("rouse", 1))], true)[0], "nothing to judge");
  assert.deepEqual(problems([spawnRows(broken("rouse"))], false), ["spawn: Rouse failed."]);
});

async function cellsOf(runtimes: Record<string, string>, flags: string[], changes = {}) {
  const options = parseOptions([...flags, "--workloads", "spawn"]);
  const plan = { ...options, runtimes: new Map(Object.entries(runtimes)), ...changes };
  const entrants = await enrol(plan);
  const cells: Cell[] = [];
  for await (const comparison of compare(plan, entrants, () => {})) cells.push(...comparison.cells);
  return { cells, text: header(beginRun(plan, entrants)).join("\n") };
}

const reportsItsPid = inline(`const setup = () => ({ run: () => 5050, figure: () => process.pid });
  export const version = "1.2.3", runtime = { spawn: { a: setup, b: setup } };`);

test("--once shares a process, which a failure replaces, and a runtime gives its own figure, version or excuse", async () => {
  const away = inline('export const unavailable = "no compiler";');
  const { cells, text } = await cellsOf({ own: reportsItsPid, faulty, away }, TINY);
  assert.deepEqual(
    cells.map(({ error }) => error === undefined),
    [true, true, false, false, false, true],
  );
  assert.ok(Number.isInteger(cells[0].rounds[0][0]));
  assert.deepEqual(cells[0].rounds, cells[1].rounds);
  assertIncludes(text, "Runtimes: own 1.2.3, faulty.\naway was left out: no compiler");
});

test("a slow row sits out the later rounds, and each round has a fresh process", async () => {
  const { cells } = await cellsOf({ own: reportsItsPid }, TINY, { mode: "full", rounds: 5, minRounds: 2, rowMs: 0 });
  assert.equal(new Set(cells.flatMap(({ rounds }) => rounds.flat())).size, 4);
});

test("a very slow row stops after one round", async () => {
  const limits = { mode: "full", rounds: 5, minRounds: 2, rowMs: 0, slowestRowMs: 0 };
  const { cells } = await cellsOf({ own: reportsItsPid }, TINY, limits);
  assert.equal(new Set(cells.flatMap(({ rounds }) => rounds.flat())).size, 2);
});

test("--quick keeps to some of the workloads with targets, unless others are named", () => {
  assert.ok(parseOptions(["--quick"]).workloads.every((name) => workloads[name].targets.length > 0));
  assert.deepEqual(parseOptions(["--quick", "--workloads", "all"]).workloads, ["all"]);
});

test("--quick keeps to the peers that targets name, unless others are named", async () => {
  const runtimesOf = async (...args: string[]) => {
    const plan = { ...parseOptions(["--quick", ...args]), workloads: ["spawn" as const], rounds: 0 };
    const has = { value: { variants: [{ workload: "spawn" as const, setting: "" }] } };
    const entrants = ["rouse", "promises", "effect"].map((runtime) => ({ runtime, url: "", has }));
    const { value } = await compare(plan, entrants, () => {}).next();
    return (value as Comparison).cells.map(({ runtime }) => runtime);
  };
  assert.deepEqual(await runtimesOf(), ["rouse", "promises"]);
  assert.deepEqual(await runtimesOf("--workloads", "spawn"), ["rouse", "promises", "effect"]);
});

test("a change in the machine's speed does not move a ratio", () => {
  const ours = { ...cell("rouse", 0), rounds: [[10], [10], [16]] };
  assert.equal(costRatio({ ...cell("promises", 0), rounds: [[20], [32], [32]] }, ours), 2);
  assert.equal(costRatio(cell("promises", 5), cell("rouse", 0)), undefined);
  assert.equal(standings(spawnRows(ours, cell("slow", 90), cell("fast", 5), broken("dead")))[0].peer?.runtime, "fast");
});

test("a saved run prints again as it did", async () => {
  const first = await bench(...TINY, "--workloads", "spawn", "--runtimes", "rouse", "--json", file("new/run.json"));
  const second = await bench("--from", file("new/run.json"));
  assert.match(first.stdout, /Runtimes: rouse \d.*\nWorkload +Per +Rouse/s);
  assert.equal(second.stdout, first.stdout.replace(/Wrote .*run.json\n/, ""));
});

test("the report, the chart and the tables show losses and escape their text", async () => {
  const from = save("odd.json", spawnRows(cell("rouse", 10), cell("<b>|", 5), { ...broken("x"), error: "<b>" }));
  await bench("--from", from, "--svg", file("chart.svg"), "--markdown", file("tables.md"));
  for (const name of ["report.html", "chart.svg"]) {
    const text = readFileSync(file(name), "utf8");
    assert.match(text, /class="loss".*0\.50x &#60;b&#62;/s);
    assert.doesNotMatch(text, /<b>|NaN|undefined/);
  }
  assert.match(readFileSync(file("tables.md"), "utf8"), /\| 5.00 ns, \\<b>\\\| +\| 0.50x \|/);
});

test("--against shows what changed, what is new and what is gone", async () => {
  const retired = { ...spawnRows(cell("rouse", 1)), workload: "retired" as "spawn" };
  const before = save("before.json", spawnRows(cell("rouse", 10), cell("old", 1)), retired);
  const after = save("after.json", spawnRows(cell("rouse", 15), cell("promises", 1)));
  const { stdout } = await bench("--from", after, "--against", before);
  assert.match(stdout, /10.0 ns +15.0 ns +\+50%\n.*promises .* new\n.*old .* gone\nretired .* gone/);
  assert.match((await bench("--from", before)).stderr, /workload "retired"/);
});

test("a file that is not a saved run is refused before anything is measured", async () => {
  writeFileSync(file("text"), "hello");
  const hollow = save("hollow.json", spawnRows({ ...cell("rouse", 1), rounds: [] }));
  for (const path of [file("missing"), file("text"), "package.json", hollow]) {
    const { code, stdout, stderr } = await bench("--against", path);
    assert.deepEqual([code, stdout], [2, ""]);
    assert.match(stderr, /is not a saved run.*--json/);
  }
});

test("--scaling holds the growth in cost per operation against 2x", async () => {
  const grown = (ns: number) => growth([spawnRows(cell("rouse", 10)), { ...spawnRows(cell("rouse", ns)), size: 10 }]);
  assert.deepEqual(
    [grown(20).problems, grown(21).problems],
    [[], ["spawn: the cost per operation grows more than 2x."]],
  );
  const { stdout } = await main(...TINY, "--scaling", "--workloads", "spawn");
  assert.match(stdout, /^spawn +rouse +100 .* 1,000 .*\dx/m);
});

test("the ordinary way is judged, a faster one has a row of its own, and Tokio is no peer", () => {
  const rouse = (setting: string, ns: number) => ({ ...cell("rouse", ns), setting });
  const cells = [rouse("Executor.tick", 1), rouse("GameLoop", 10), cell("promises", 20), cell("tokio", 2)];
  const frame: Comparison = { workload: "frame", size: 1, workers: 2, cells };
  assert.deepEqual(overview([frame]).slice(1), [
    ["frame", "script and frame", "10.0 ns", "20.0 ns, promises", "2.00x", "2.00 ns, tokio"],
    ["frame (Executor.tick)", "script and frame", "1.00 ns", "20.0 ns, promises", "20.00x", "2.00 ns, tokio"],
  ]);
  assert.deepEqual([judge(frame)[0].state, judge(frame)[0].ratio], ["missed", 2]);
});

test("--node chooses the binary of every process, and --beside sets two runs side by side", async () => {
  const wrapper = `#!/bin/sh\n[ "$1" = --version ] && echo v99.0.0 && exit\necho >> "${file("calls")}"\nexec "${process.execPath}" "$@"`;
  writeFileSync(file("node"), wrapper, { mode: 0o755 });
  const other = save("other.json", spawnRows(cell("rouse", 10), cell("promises", 15)));
  const flags = ["--node", file("node"), "--markdown", file("both.md"), "--beside", other];
  const { stdout } = await bench(...TINY, "--workloads", "spawn", "--runtimes", "rouse", ...flags);
  assert.match(stdout, /^Node 99\.0\.0, /);
  assert.equal(readFileSync(file("calls"), "utf8"), "\n\n");
  const table = readFileSync(file("both.md"), "utf8");
  assert.match(
    table,
    /Rouse on Node 99 .* Rouse on Node \d+ .*\n.*\n\| spawn .* 10\.0 ns +\| 15\.0 ns, promises +\| 1\.50x/,
  );
  assert.doesNotMatch(table, /Target/);
});

test("a run that the first release saved opens with all of its rows", async () => {
  const path = "bench/tests/release-1.json";
  const { code, stdout } = await bench("--from", path, "--against", path);
  assert.equal(code, 0);
  const { comparisons }: Run = JSON.parse(readFileSync(join(root, path), "utf8"));
  assert.equal(stdout.match(/ 0%$/gm)?.length, comparisons.flatMap(({ cells }) => cells).length);
  for (const row of ["spawn", "frame", "frame \\(Executor.tick\\)", "tiny-jobs", "timers"])
    assert.match(stdout, new RegExp(`^${row} {2,}\\D+\\d.* \\d+\\.\\d+x$`, "m"));
});

test.run();
