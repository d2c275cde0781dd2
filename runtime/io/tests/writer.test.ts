import assert from "node:assert/strict";
import { once } from "node:events";
import { createWriteStream, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { createServer } from "node:http";
import * as http2 from "node:http2";
import type { AddressInfo } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { PassThrough, Writable } from "node:stream";
import { all, Executor, ManualClock, never, RateLimiter, run, timeout } from "rouse";
import { reader, writer } from "rouse/io";
import { until } from "../../pool/tests/gate.fixture.js";
import { rejection, script, test, thrown } from "../../testing/tests/harness.fixture.js";

/** A sink that takes one chunk each time that it is told to. */
class Slow extends Writable {
  readonly chunks: string[] = [];
  accept: (error?: Error) => void = () => {};

  constructor() {
    super({ highWaterMark: 4 });
  }

  override _write(chunk: Buffer, _: unknown, callback: (error?: Error) => void) {
    this.chunks.push(String(chunk));
    this.accept = callback;
  }
}

const turn = () => new Promise((resolve) => setImmediate(resolve));

test("a write waits for room, a dropped one writes nothing, and the others keep their order", async () => {
  const sink = new Slow();
  const output = writer(sink);
  const executor = new Executor();
  const [first, dropped, last] = ["first", "dropped", "last"].map((text) => executor.spawn(output.write(text)));
  const flushed = executor.spawn(output.flush());
  const states = async () => {
    await turn();
    executor.runUntilStalled();
    return [first, last, flushed].map(({ state }) => state === "completed");
  };
  assert.deepEqual(await states(), [true, false, false]);
  dropped.abort();
  sink.accept();
  assert.deepEqual(await states(), [true, true, false]);
  sink.accept();
  assert.deepEqual(await states(), [true, true, true]);
  assert.deepEqual(sink.chunks, ["first", "last"]);
});

test("a failure of the sink reaches the waiting write and every later operation", async () => {
  const sink = new Slow();
  const output = writer(sink);
  await run(output.write("first"));
  const waiting = rejection(run(output.write("second")));
  const error = Object.assign(new Error("full"), { code: "ENOSPC" });
  sink.accept(error);
  assert.equal(await waiting, error);
  for (const operation of [output.write("x"), output.flush(), output.close()])
    assert.equal(await rejection(run(operation)), error);
});

test("a file is whole after close, which can be repeated, and takes no more", async () => {
  const folder = mkdtempSync(join(tmpdir(), "rouse-io-"));
  const output = writer(createWriteStream(join(folder, "out")));
  await run(all([output.write("é"), output.write(new Uint8Array([33])), output.close(), output.close()]));
  assert.equal(readFileSync(join(folder, "out"), "utf8"), "é!");
  assert.equal((await rejection(run(output.write("late")))).code, "ERR_STREAM_WRITE_AFTER_END");
  const nowhere = writer(createWriteStream(join(folder, "missing", "out")));
  assert.equal((await rejection(run(nowhere.write("x").andThen(() => nowhere.flush())))).code, "ENOENT");
  rmSync(folder, { recursive: true });
});

test("using lets a writer finish, but destroys that of a cancelled task", async () => {
  const [kept, cut] = [new Slow(), new Slow()];
  function* use(sink: Slow, hang: boolean) {
    using output = writer(sink);
    yield* output.write("text");
    if (hang) yield* never();
  }
  await run(use(kept, false));
  const controller = new AbortController();
  const cancelled = rejection(run(use(cut, true), { signal: controller.signal }));
  await until(() => cut.chunks.length > 0);
  controller.abort();
  await cancelled;
  const late = new Slow();
  await rejection(run(timeout(1, use(late, true))));
  assert.deepEqual([late.writableEnded, late.destroyed], [false, true]);
  assert.deepEqual([kept.writableEnded, kept.destroyed, cut.writableEnded, cut.destroyed], [true, false, false, true]);
});

test("destroy fails a write that waits", async () => {
  const output = writer(new Slow());
  const writes = rejection(run(all([output.write("first"), output.write("second")])));
  await turn();
  output.destroy();
  assert.equal((await writes).code, "ERR_STREAM_DESTROYED");
});

test("a web stream gets the bytes and the close, and passes on its failure", async () => {
  const { readable, writable } = new TransformStream<Uint8Array, Uint8Array>();
  const output = writer(writable);
  const [text] = await Promise.all([new Response(readable).text(), run(all([output.write("é"), output.close()]))]);
  assert.equal(text, "é");
  const broken = writer(new WritableStream({ write: () => Promise.reject(new Error("broken")) }));
  assert.equal((await rejection(run(all([broken.write("x"), broken.flush()])))).message, "broken");
});

test("the bodies of an HTTP request and its response work, and so does standard output", async () => {
  const server = createServer((request, response) =>
    run(function* () {
      const output = writer(response);
      yield* reader(request)
        .lines()
        .forEach((line) => output.write(line.toUpperCase().repeat(50_000)));
      yield* output.close();
    }),
  );
  await once(server.listen(0, "127.0.0.1"), "listening");
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  assert.equal(
    await (await fetch(url, { method: "POST", body: "a\nb" })).text(),
    "A".repeat(50_000) + "B".repeat(50_000),
  );
  server.close();
  server.closeAllConnections();
  const { code, stdout } = await script(`import { run } from "rouse"; import { writer } from "rouse/io";
    const out = writer(process.stdout);
    await run(function* () { yield* out.write("x".repeat(500000)); yield* out.flush(); yield* out.close(); });
    console.log("more");`);
  assert.deepEqual([code, stdout.length], [0, 500_005]);
});

test("writers that share a limiter get its rate together, and a dropped write keeps its tokens for the next", () => {
  const clock = new ManualClock({ autoAdvance: true });
  const executor = new Executor({ clock });
  const limiter = new RateLimiter({ rate: 100 });
  const lengths: number[] = [];
  const write = (chunk: Buffer, _: unknown, done: () => void) => lengths.push(chunk.length) && done();
  const [a, b] = [0, 1].map(() => writer(new Writable({ write }), { limiter }));
  executor.blockOn(all([a.write("é".repeat(125)), b.write(Buffer.alloc(250))]));
  assert.deepEqual([lengths, Math.round(clock.now())], [[250, 250], 4000]);
  thrown(() => executor.blockOn(timeout(1000, a.write(Buffer.alloc(300)))));
  executor.blockOn(a.write(Buffer.alloc(100)));
  assert.deepEqual([lengths, Math.round(clock.now())], [[250, 250, 100], 5000]);
});

test("wrong arguments are named", () => {
  assert.match(thrown(() => writer({} as never)).message, /^writer takes a Node Writable/);
  assert.match(thrown(() => writer(new Slow()).write(5 as never)).message, /^write takes a string or a Uint8Array/);
});

test("a stalled HTTP/2 response holds up its writer", async () => {
  const server = http2.createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const client = http2.connect(`http://127.0.0.1:${(server.address() as AddressInfo).port}`);
  const request = client.request().pause();
  const out = writer((await once(server, "request"))[1]);
  let written = 0;
  const writing = run(function* () {
    for (; written < 200; written++) yield* out.write(Buffer.alloc(2 ** 16));
    yield* out.close();
  });
  await once(request, "response");
  const whileStalled = written;
  let bytes = 0;
  for await (const chunk of request) bytes += chunk.length;
  await writing;
  client.close();
  server.close();
  assert.deepEqual([whileStalled < 10, bytes], [true, 200 * 2 ** 16]);
});

test("a surrogate pair that is split between two writes arrives whole", async () => {
  const sink = new PassThrough();
  const out = writer(sink);
  await run(function* () {
    for (const piece of ["a\ud83d", "\ude00\ud83d", Buffer.from("b"), "\ud83d"]) yield* out.write(piece);
    yield* out.close();
  });
  assert.equal((await sink.toArray()).join(""), "a😀\ufffdb\ufffd");
});

test("closing a WritableStream that has failed throws its error", async () => {
  for (const wait of [false, true]) {
    const error = new Error("disk full");
    const out = writer(new WritableStream({ start: (controller) => controller.error(error) }));
    if (wait) await new Promise((resolve) => setImmediate(resolve));
    assert.equal(await rejection(run(out.close())), error);
  }
});

test.run();
