import assert from "node:assert/strict";
import { spawn as spawnProcess } from "node:child_process";
import { createReadStream, readFileSync } from "node:fs";
import { open } from "node:fs/promises";
import { PassThrough, Readable } from "node:stream";
import fc from "fast-check";
import { all, allSettled, Done, Executor, ManualClock, RateLimiter, race, run, timeout, yieldNow } from "rouse";
import { type LineOptions, reader, writer } from "rouse/io";
import { checkFuture } from "rouse/testing";
import { until } from "../../pool/tests/gate.fixture.js";
import { rejection, test, thrown } from "../../testing/tests/harness.fixture.js";
import { assertIncludes } from "../../testing/tests/includes.fixture.js";

const turn = () => new Promise((resolve) => setImmediate(resolve));

/** A source that gives `bytes` in pieces of these sizes, a turn apart. */
function trickle(bytes: Buffer, sizes: number[]): Readable {
  return Readable.from(
    (async function* () {
      for (let at = 0, i = 0; at < bytes.length; i++) {
        await turn();
        const size = sizes[i % sizes.length];
        yield bytes.subarray(at, at + size);
        at += size;
      }
    })(),
  );
}

const linesOf = (text: string | Buffer, sizes = [1], options?: LineOptions) =>
  run(
    reader(trickle(Buffer.from(text), sizes))
      .lines(options)
      .toArray(),
  );

test("lines are right with CRLF, a byte-order mark and no final newline, however the bytes are divided", async () => {
  const cases: [string, string[]][] = [
    ["", []],
    ["\ufeff", []],
    ["\n", [""]],
    ["\ufeff\r\n", [""]],
    ["\ufeffé\r\n\r\n😀\nlast", ["é", "", "😀", "last"]],
    ["a\n\ufeffb\n", ["a", "\ufeffb"]],
    ["a\rb\r\r\nc\r", ["a\rb\r", "c\r"]],
    ["\uf8ff", ["\uf8ff"]],
  ];
  for (const [text, lines] of cases)
    for (const size of [1, 2, 100]) assert.deepEqual(await linesOf(text, [size]), lines);
});

test("any lines come back as they were, and the limit is exact", async () => {
  const line = fc.string({ unit: fc.constantFrom("a", "é", "€", "😀", " "), maxLength: 6 });
  const sizes = fc.array(fc.integer({ min: 1, max: 9 }), { minLength: 1 });
  const property = fc.asyncProperty(
    fc.array(line, { minLength: 1 }),
    sizes,
    fc.boolean(),
    async (lines, sizes, dos) => {
      const text = dos ? `\ufeff${lines.join("\r\n")}\r\n` : `${lines.join("\n")}\n`;
      const maxBytes = Math.max(...lines.map((one) => Buffer.byteLength(one)));
      assert.deepEqual(await linesOf(text, sizes, { maxBytes }), lines);
      if (maxBytes === 0) return;
      assert.equal((await rejection(linesOf(text, sizes, { maxBytes: maxBytes - 1 }))).code, "ERR_LINE_TOO_LONG");
    },
  );
  await fc.assert(property, { seed: 9, numRuns: 150 });
});

test("a line past the limit is refused before its end has come, and its bytes can still be read", async () => {
  const source = new PassThrough();
  const input = reader(source);
  source.write("12345");
  assert.match((await rejection(run(input.readLine({ maxBytes: 4 })))).message, /longer than 4 bytes/);
  assert.equal(String(await run(input.read())), "12345");
});

const LINES = ["Grüße 上 \u0d0a", "", "мир 😀"];
const utf16 = (text: string, order: string) =>
  order === "be" ? Buffer.from(text, "utf16le").swap16() : Buffer.from(text, "utf16le");

test("UTF-8 and UTF-16 give the same lines with each ending, by a mark or by the option, in pieces of any size", async () => {
  for (const ending of ["\n", "\r\n", "\r"]) {
    for (const text of [LINES.join(ending), LINES.join(ending) + ending]) {
      for (const sizes of [[1], [3], [1000]]) {
        assert.deepEqual(await linesOf(text, sizes), LINES);
        for (const order of ["le", "be"]) {
          assert.deepEqual(await linesOf(utf16(`\ufeff${text}`, order), sizes), LINES);
          assert.deepEqual(await linesOf(utf16(text, order), sizes, { encoding: `utf-16${order}` }), LINES);
        }
      }
    }
  }
});

test("a text whose lines end in CR may be longer than maxBytes, and go on with other endings", async () => {
  for (const sizes of [[1], [100]]) {
    assert.deepEqual(await linesOf("one\rtwo\r\rsix\r\nten\nend", sizes, { maxBytes: 3 }), [
      "one",
      "two",
      "",
      "six",
      "ten",
      "end",
    ]);
  }
});

test("UTF-16 without a mark is refused with the option that reads it, and nothing is lost", async () => {
  for (const text of ["one\r\ntwo", "привет\nмир\n", "你好\n你好\n你", "no newline"]) {
    for (const order of ["le", "be"]) {
      const input = reader(Readable.from([utf16(text, order)]));
      const encoding = `utf-16${order}`;
      assertIncludes((await rejection(run(input.readLine()))).message, `{ encoding: "${encoding}" }, or`);
      assert.deepEqual(await run(input.lines({ encoding }).toArray()), text.trim().split(/\r?\n/));
    }
  }
  assert.deepEqual(await linesOf("OK\n\0\x05a\0b\0c\0", [100]), ["OK", "\0\x05a\0b\0c\0"]);
  assert.equal((await linesOf("OK\n\0\x01\x02\x03\x01", [100]))[0], "OK");
  assert.match((await rejection(linesOf(Buffer.of(0xff, 0xfe, 0, 0, 97, 0, 0, 0)))).message, /UTF-32/);
});

test("a code page is read by the option, which the error without it names", async () => {
  const bytes = Buffer.from("c\x9cur \x80\r\nd\xe9j\xe0", "latin1");
  assertIncludes((await rejection(linesOf(bytes))).message, '{ encoding: "windows-1252" }');
  assert.deepEqual(await linesOf(bytes, [1], { encoding: "windows-1252" }), ["cœur €", "déjà"]);
  assert.match(thrown(() => linesOf("", [1], { encoding: "klingon" })).message, /^lines: encoding must be/);
});

test("strings are taken as they are, also with a surrogate pair split between two", async () => {
  const input = reader(Readable.from(["é\ud83d", "\ude00\n\ud83d"]));
  assert.deepEqual(await run(input.lines({ encoding: "utf-16le" }).toArray()), ["é😀", "\ufffd"]);
});

test("the web stream of a FileHandle can be read", async () => {
  const file = await open("LICENSE");
  const lines = await run(
    reader(file.readableWebStream() as ReadableStream)
      .lines()
      .toArray(),
  );
  await file.close();
  assert.deepEqual(lines, readFileSync("LICENSE", "utf8").trimEnd().split("\n"));
});

test("a line that is not UTF-8 throws with its bytes, and the next can be read", async () => {
  const input = reader(Readable.from([Buffer.from("café\r\n", "latin1"), Buffer.from("\ufffd is fine")]));
  const { code, bytes } = await rejection(run(input.readLine()));
  assert.deepEqual([code, bytes.toString("latin1")], ["ERR_ENCODING_INVALID_ENCODED_DATA", "café"]);
  assert.equal(await run(input.readLine()), "\ufffd is fine");
});

test("reads of each kind can follow each other", async () => {
  const input = reader(Readable.from([Buffer.from("HEAD 3\nabcdefg")]));
  const reads = await run(function* () {
    const first = [yield* input.readLine(), yield* input.readExact(3), yield* input.readExact(0), yield* input.read(1)];
    return [...first, yield* input.read(), yield* input.read(), yield* input.readExact(1), yield* input.readLine()];
  });
  assert.deepEqual(reads.slice(0, 5).map(String), ["HEAD 3", "abc", "", "d", "efg"]);
  assert.deepEqual(reads.slice(5), [Done, Done, Done]);
});

test("an end in the middle of a record throws with Node's code, and loses none of it", async () => {
  const input = reader(Readable.from(["ab"]));
  const error = await rejection(run(input.readExact(3)));
  assert.equal(error.code, "ERR_STREAM_PREMATURE_CLOSE");
  assert.match(error.message, /after 2 of 3 bytes/);
  assert.equal(String(await run(input.read())), "ab");
});

test("reads that lose a race or time out lose no bytes", async () => {
  const bytes = Buffer.from(Array.from({ length: 300 }, (_, i) => `line ${i}\n`).join(""));
  const input = reader(trickle(bytes, [3, 1, 7]));
  let text = "";
  let losses = 0;
  for (let round = 0; ; round++) {
    const read = [() => input.readLine().map((line) => (line === Done ? line : `${line}\n`)), () => input.readExact(1)][
      round % 2
    ];
    const piece = await run(race([read(), yieldNow()]));
    if (piece === Done) break;
    if (piece === undefined) losses++;
    else text += String(piece);
    await run(allSettled([timeout(0, input.readExact(1e6))]));
    await turn();
  }
  assert.equal(text, bytes.toString());
  assert.ok(losses > 0);
});

test("a read keeps the contract of a future", async () => {
  await checkFuture(
    (trial) => {
      const source = new PassThrough();
      const input = reader(source);
      for (const text of ["li", "ne\n"]) trial.event(() => source.emit("data", text));
      return input.readLine();
    },
    { result: (line) => assert.equal(line, "line") },
  );
});

test("concurrent reads take turns", async () => {
  const input = reader(trickle(Buffer.from("abcde\nf"), [1]));
  assert.deepEqual((await run(all([input.readExact(3), input.readLine(), input.read()]))).map(String), [
    "abc",
    "de",
    "f",
  ]);
});

test("a source is not read far ahead of a slow reader, but a long record gets all that it needs", async () => {
  let produced = 0;
  const endless = new Readable({
    read() {
      produced += 1024;
      this.push(Buffer.alloc(1024));
    },
  });
  const input = reader(endless);
  for (let i = 0; i < 20; i++) await turn();
  assert.ok(produced < 200_000, `${produced} bytes`);
  await run(input.readExact(1_000_000));
  for (let i = 0; i < 20; i++) await turn();
  assert.ok(produced < 1_200_000, `${produced} bytes`);
  input.destroy();
});

test("a source's failure comes after its whole lines, and is never taken for an end", async () => {
  const source = new PassThrough();
  const input = reader(source);
  source.write("whole\npart");
  await turn();
  source.destroy();
  assert.equal(await run(input.readLine()), "whole");
  assert.equal((await rejection(run(input.readLine()))).code, "ERR_STREAM_PREMATURE_CLOSE");
  assert.equal((await rejection(run(reader(createReadStream("no such file")).read()))).code, "ENOENT");
  assert.equal((await rejection(run(reader(source).read()))).code, "ERR_STREAM_PREMATURE_CLOSE");
});

test("a source that fails while it is paused loses none of what it held", async () => {
  const source = new Readable({ read() {} });
  const input = reader(source);
  for (let i = 0; i < 75; i++) source.push(Buffer.alloc(1024));
  await turn();
  source.destroy(new Error("late"));
  await turn();
  assert.equal(((await run(input.readExact(75 * 1024))) as Buffer).length, 75 * 1024);
  assert.equal((await rejection(run(input.read()))).message, "late");
});

test("an endless source that emits an error is not read to its end", async () => {
  let produced = 0;
  const source = new Readable({
    read() {
      if (++produced < 10_000) this.push(Buffer.alloc(1024));
    },
  });
  reader(source);
  await turn();
  source.emit("error", new Error("forwarded"));
  await turn();
  assert.ok(produced < 500, `${produced} chunks`);
  source.destroy();
});

test("a web stream is read, passes on its failure, and is cancelled by destroy", async () => {
  assert.deepEqual(await run(reader(new Response("a\nb").body!).lines().toArray()), ["a", "b"]);
  const broken = new ReadableStream({ pull: (controller) => controller.error(new Error("broken")) });
  assert.equal((await rejection(run(reader(broken).read()))).message, "broken");
  let cancelled = false;
  const cancel = () => {
    cancelled = true;
  };
  const input = reader(new ReadableStream({ cancel }));
  const waiting = run(input.read());
  await turn();
  input.destroy();
  assert.deepEqual([await waiting, cancelled], [Done, true]);
});

test("a child process is written to and read from", async () => {
  const child = spawnProcess(process.execPath, ["-e", "process.stdin.pipe(process.stdout)"]);
  const [input, output] = [reader(child.stdout), writer(child.stdin)];
  const [, lines] = await run(all([output.write("one\ntwo").andThen(() => output.close()), input.lines().toArray()]));
  assert.deepEqual(lines, ["one", "two"]);
});

test("readers that share a limiter get its rate together", async () => {
  const clock = new ManualClock({ autoAdvance: true });
  const executor = new Executor({ clock });
  const limiter = new RateLimiter({ rate: 100 });
  const sources = [0, 1].map(() => Readable.from([Buffer.alloc(250)]));
  const [a, b] = sources.map((source) => reader(source, { limiter }));
  await until(() => sources.every(({ closed }) => closed));
  const [pieces] = executor.blockOn(all([a.bytes().toArray(), b.readExact(250)]));
  assert.deepEqual([pieces.map(({ length }) => length), Math.round(clock.now())], [[100, 100, 50], 4000]);
});

test("wrong arguments are named", async () => {
  const input = reader(Readable.from([{}]));
  assert.match((await rejection(run(input.read()))).message, /takes bytes or strings.*use stream\(x\)/);
  assert.match(thrown(() => reader("file.txt" as never)).message, /^reader takes a Node Readable/);
  assert.match(thrown(() => reader(new PassThrough(), { limiter: 5 as never })).message, /must be a RateLimiter/);
  assert.match(thrown(() => input.readExact(-1)).message, /^readExact: count/);
  assert.match(thrown(() => input.readLine(80 as never)).message, /^readLine takes options/);
});

test.run();
