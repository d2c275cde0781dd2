import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { linkSync, mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { root as checkout, node, script, test } from "../../runtime/testing/tests/harness.fixture.js";
import { assertIncludes } from "../../runtime/testing/tests/includes.fixture.js";
import { countWords } from "../word-count/words.js";

const MAIN = "dist/examples/word-count/main.js";
const posixTest = process.platform === "win32" ? test.skip : test;

const scratch = mkdtempSync(join(tmpdir(), "rouse-words-"));
process.on("exit", () => rmSync(scratch, { recursive: true }));

function folder(files: Record<string, string | Uint8Array>): string {
  const root = mkdtempSync(join(scratch, "case-"));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(root, name)), { recursive: true });
    writeFileSync(join(root, name), content);
  }
  return root;
}

/** Runs the program and reads its report. */
async function count(root: string, nodeFlags: string[] = []) {
  const { code, stdout, stderr } = await node([...nodeFlags, MAIN, root]);
  assert.deepEqual({ code, stderr }, { code: 0, stderr: "" });
  assert.match(stdout, /Speed-up: [\d.]+x\. Both counts agree/);
  const section = (title: string) => {
    const rows = stdout.split("\n\n").find((part) => part.startsWith(title)) ?? "";
    const cells = [...rows.matchAll(/^ +([\d,]+) {2}(.+?)(?: \(.*)?$/gm)];
    return Object.fromEntries(cells.map(([, times, name]) => [name, Number(times.replaceAll(",", ""))]));
  };
  return { stdout, words: section("Commonest words"), skipped: section("Skipped") };
}

/** Runs the program with `setup` run before it, in the same process. */
const countAfter = (setup: string, directory: string) =>
  script(`${setup}; process.argv = ["node", "main", ${JSON.stringify(directory)}]; await import("./${MAIN}");`);

test("every directory and every batch of files is a job, and their counts add up", async () => {
  const files = Array.from({ length: 450 }, (_, i) => [`d${i % 9}/e/${i}.txt`, "The cat, the hat."]);
  const { words, stdout } = await count(folder(Object.fromEntries(files)));
  assert.deepEqual(words, { the: 900, cat: 450, hat: 450 });
  assertIncludes(stdout, "Text files: 450   Words: 1,800   Different: 3");
  const jobs = [...stdout.matchAll(/^ +\d+ +(\d+) +\d+$/gm)].reduce((sum, row) => sum + Number(row[1]), 0);
  assert.equal(jobs, 1 + 19 + 3);
});

test("an empty directory has no words", async () => {
  assertIncludes((await count(folder({}))).stdout, "Text files: 0   Words: 0");
});

test("UTF-8, a byte-order mark and both kinds of UTF-16 give the same words", async () => {
  const text = "Grüße МИР 𐐀𐐁\r\n";
  const utf16 = () => Buffer.from(`\ufeff${text}`, "utf16le");
  const { words, skipped } = await count(folder({ a: text, b: `\ufeff${text}`, c: utf16(), d: utf16().swap16() }));
  assert.deepEqual(words, { grüße: 4, мир: 4, 𐐨𐐩: 4 });
  assert.deepEqual(skipped, {});
});

test("words are the same wherever the text is cut into pieces", () => {
  const chars = [..."Don’t don't 'café' cafe\u0301 हिन्दी ΟΔΟΣ 42 \x1b[1;31mmp3\x1b[0m 你好世界 a a'"];
  const expected = { "don't": 2, café: 2, हिन्दी: 1, οδος: 1, mp3: 1, 你好: 1, 世界: 1, a: 2 };
  assert.deepEqual(Object.fromEntries(countWords(chars)), expected);
  for (let cut = 0; cut <= chars.length; cut++) {
    const pieces = [chars.slice(0, cut).join(""), chars.slice(cut).join("")];
    assert.deepEqual(Object.fromEntries(countWords(pieces)), expected, `cut at ${cut}`);
  }
});

test("the names of Object's properties are words like any other", async () => {
  const { words } = await count(folder({ a: "__proto__ constructor __proto__" }));
  assert.deepEqual(Object.entries(words).flat(), ["__proto__", 2, "constructor", 1]);
});

test("binary files are skipped whole, also when they start as text", async () => {
  const numbers = Buffer.from(Uint16Array.from({ length: 300 }, (_, i) => i + 1).buffer);
  const files = { a: "kept", b: Uint8Array.of(0x89, 0, 1), c: `${"early ".repeat(50_000)}\0`, d: numbers };
  const { words, skipped } = await count(folder(files));
  assert.deepEqual(words, { kept: 1 });
  assert.deepEqual(skipped, { binary: 3 });
});

test("Windows-1252, UTF-8 with a stray byte and UTF-16 without a mark are counted", async () => {
  const utf16 = () => Buffer.from("café cœur мир\n", "utf16le");
  const stray = Buffer.concat([
    Buffer.from(`${" ".repeat(65_532)}café `),
    Uint8Array.of(0x96),
    Buffer.from(" cœur мир"),
  ]);
  const files = { a: Buffer.from("caf\xe9 c\x9cur", "latin1"), b: stray, c: utf16(), d: utf16().swap16() };
  const { words, skipped, stdout } = await count(folder(files));
  assert.deepEqual(words, { café: 4, cœur: 4, мир: 3 });
  assert.deepEqual(skipped, {});
  assertIncludes(stdout, "2  read as Windows-1252 (a, ...)");
});

test("without a directory it counts Node's declarations, several times over", async () => {
  const cwd = folder({ "node_modules/@types/node/fs.d.ts": "declare the module", "node_modules/a/index.js": "other" });
  const { stdout } = await node([join(checkout, MAIN)], { cwd });
  assert.match(stdout, /^.*node\nText files: 1 {3}Words: 3 /);
  assertIncludes(stdout, "Each side counted the files 30 times.");
});

test("a file larger than the heap is counted, also if it has an endless word", async () => {
  const lines = Array.from({ length: 800 }, (_, i) => `a_rather_long_word_${i} né${" ".repeat(60_000)}`);
  const root = folder({ huge: `${lines.join("")}${"x".repeat(8_000_000)} né` });
  const { words, stdout } = await count(root, ["--max-old-space-size=32"]);
  assert.equal(words.né, 801);
  assertIncludes(stdout, "Words: 1,601 ");
});

posixTest("links are followed, loops are skipped, and nothing is counted twice", async () => {
  const base = folder({ "root/sub/a": "inside", "other/deep/b": "outside", "not-linked": "never" });
  const links = {
    "root/sub/up": "..",
    "root/above": "..",
    "root/self": "self",
    "root/deep": "../other/deep",
    "root/other": "../other",
    "root/file": "sub/a",
    "other/back": "../root",
  };
  for (const [path, target] of Object.entries(links)) symlinkSync(target, join(base, path));
  linkSync(join(base, "root/sub/a"), join(base, "root/hard"));
  const { words, skipped } = await count(join(base, "root"));
  assert.deepEqual(words, { inside: 1, outside: 1 });
  assert.deepEqual(skipped, { "link loop": 3, "reached twice": 4 });
});

posixTest("pipes, devices and what cannot be read are skipped and counted", async () => {
  const root = folder({ a: "kept" });
  execFileSync("mkfifo", [join(root, "pipe")]);
  symlinkSync("/dev/zero", join(root, "device"));
  // Not even root can read through a dangling link.
  symlinkSync("gone", join(root, "dangling"));
  const { words, skipped } = await count(root);
  assert.deepEqual(words, { kept: 1 });
  assert.deepEqual(skipped, { "pipe, socket or device": 2, unreadable: 1 });
});

posixTest("no name or text can send an escape to the terminal", async () => {
  const name = "\x1b[31m\x9b\u202e\r";
  const root = join(folder({ [`${name}/${name}`]: "\0", [`${name}/text`]: "\x1b[2Jword" }), name);
  const printed = (await count(root)).stdout + (await node([MAIN, join(root, "missing")])).stderr;
  for (const char of "\x1b\x9b\u202e\r") assert.ok(!printed.includes(char));
  assertIncludes(printed, "binary (\\u{1b}[31m");
});

test("a missing directory, a file or two directories get a clear error", async () => {
  const root = folder({ file: "" });
  for (const [args, message] of [
    [[join(root, "missing")], /^word-count: There is no directory .*missing\./],
    [[join(root, "file")], /^word-count: .*file is not a directory/],
    [[root, root], /^word-count: Give one directory/],
  ] as const) {
    const { code, stdout, stderr } = await node([MAIN, ...args]);
    assert.deepEqual({ code, stdout }, { code: 1, stdout: "" });
    assert.match(stderr, message);
  }
});

test("a relative directory starts from where the user typed npm", async () => {
  const setup = `process.env.INIT_CWD = ${JSON.stringify(folder({ "notes/a": "found" }))}`;
  assertIncludes((await countAfter(setup, "notes")).stdout, "1  found");
});

test("a terminal gets a progress bar, which is wiped at the end", async () => {
  const { stderr } = await countAfter(`process.stderr.isTTY = true; process.env.TERM = "xterm"`, folder({ a: "a" }));
  assert.match(stderr, /Counting on one thread \[[#-]+\]/);
  assert.ok(stderr.endsWith("\r\x1b[K"));
});

test("counts that differ end in a failure", async () => {
  // Workers have globals of their own, so this spoils only the count on the main thread.
  const setup = `String.prototype.normalize = () => "spoiled"`;
  const { code, stdout, stderr } = await countAfter(setup, folder({ a: "word" }));
  assert.equal(code, 1);
  assertIncludes(stderr, "different counts");
  assert.doesNotMatch(stdout, /Speed-up/);
});

test.run();
