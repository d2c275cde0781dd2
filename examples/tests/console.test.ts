import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { root, test } from "../../runtime/testing/tests/harness.fixture.js";

function start() {
  const child = spawn(process.execPath, ["dist/examples/run.js", "console"], { cwd: root });
  const output = { out: "", err: "" };
  child.stdout.on("data", (text) => (output.out += text));
  child.stderr.on("data", (text) => (output.err += text));
  const ended = once(child, "close").then(([code]) => ({ code, ...output }));
  return { child, ended };
}

function shell(...lines: string[]) {
  const { child, ended } = start();
  child.stdin.end(lines.join("\n"));
  return ended;
}

test("yes | head ends, also through a longer pipeline", async () => {
  assert.deepEqual(await shell("yes | head -3", "yes no | cat | grep o | head | wc"), {
    code: 0,
    out: "y\ny\ny\n10 10 30\n",
    err: "",
  });
});

test("it has conditions, variables, files and a command on the pool", async () => {
  const { out, err } = await shell(
    'WHO="a  b"; echo "$WHO" > f; echo c >> f',
    "",
    "grep z f && echo no || echo none; grep b < f && ls",
    "cat f | wc -l; grep z f; echo $?; primes 1000",
  );
  assert.deepEqual([out, err], ["none\na  b\nf\n2\n1\n168\n", ""]);
});

test("ps lists a background process, and kill ends it with its cleanup", async () => {
  const { out, err, code } = await shell("watch > log &", "ps", "kill 1", "ps", "exit 3", "echo never");
  assert.deepEqual(
    { out, err, code },
    { out: "1 watch > log\n2 ps\n4 ps\n", err: "[1]\nwatch has stopped\n", code: 3 },
  );
});

test("Ctrl-C cancels a pipeline with its cleanups, and the shell goes on", async () => {
  const { child, ended } = start();
  child.stdin.end("watch | cat; echo skipped\necho $?\n");
  await once(child.stdout, "data");
  child.kill("SIGINT");
  const { out, err, code } = await ended;
  assert.match(out, /^(frame \d+\n)+130\n$/);
  assert.deepEqual([err, code], ["watch has stopped\n", 0]);
});

test("a mistake is named, and the shell goes on", async () => {
  const { out, err } = await shell("nope", "cat missing", "echo 'open", "sleep x", "kill 99", "(ls)", "echo on");
  assert.match(
    err,
    /^nope: no such.*\ncat: ENOENT.*\nNot understood.*\nsleep: the time.*\nkill: there is no.*\nshell: it has no subshells\n$/,
  );
  assert.equal(out, "on\n");
});

test.run();
