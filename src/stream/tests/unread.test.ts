import assert from "node:assert/strict";
import { once } from "node:events";
import { createReadStream, fstatSync, openSync, type ReadStream } from "node:fs";
import { opendir } from "node:fs/promises";
import { createServer as createHttpServer, request } from "node:http";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { Readable } from "node:stream";
import { all, Executor, race, ready, run, type Stream, stream, timeout } from "rouse";
import { branch, sink, stage, zip } from "rouse/flow";
import { reader } from "rouse/io";
import { rejection, root, test } from "../../../runtime/testing/tests/harness.fixture.js";

const FILE = join(root, "package.json");
const MISSING = join(root, "no such file");

const aborted = (source: Parameters<typeof run>[0]): Promise<unknown> =>
  rejection(run(source, { signal: AbortSignal.abort() }));

/** Unlike `once`, it adds no listener for errors. */
const closed = (file: ReadStream): Promise<void> => new Promise((resolve) => file.on("close", () => resolve()));

async function assertCloses(leave: (file: ReadStream) => unknown): Promise<void> {
  const fd = openSync(FILE, "r");
  const file = createReadStream("", { fd, highWaterMark: 16 });
  await Promise.all([closed(file), leave(file)]);
  assert.throws(() => fstatSync(fd), { code: "EBADF" });
  assert.equal(file.readableEnded, false);
}

const leavings: Record<string, (items: Stream<unknown>) => unknown> = {
  "drop()": (items) => items.drop(),
  "run with an aborted signal": (items) => aborted(items.toArray()),
  "a task that is aborted before its first poll": (items) => {
    const executor = new Executor();
    executor.spawn(timeout(1000, items.forEach(String))).abort();
    executor.tick();
  },
  "a lost race": (items) => run(race([ready(), items.toArray()])),
  "take(0)": (items) => run(items.take(0).toArray()),
  "a chain of every operator": (items) =>
    stream([1])
      .merge(items.map(String).filter(Boolean).take(1).chunks(2).debounce(1).throttle(1).mapConcurrent(1, ready))
      .drop(),
  "an iterator that is returned at once": (items) => items[Symbol.asyncIterator]().return?.(),
  "a pipeline": (items) => aborted(sink(zip(stage(items, String)), String)),
  "both branches": (items) => branch(items, Boolean).map((each) => each.drop()),
  "a combinator that refuses a later future": (items) => assert.throws(() => all([items.toArray(), 1 as never])),
  "a combinator that refuses an earlier future": (items) => assert.throws(() => all([1 as never, items.toArray()])),
};

for (const [name, leave] of Object.entries(leavings)) {
  test(`a file is closed unread by ${name}`, () => assertCloses((file) => leave(stream(file))));
}

test("a file is closed unread behind a web stream, readline or a reader", async () => {
  await assertCloses((file) => stream(Readable.toWeb(file) as ReadableStream).drop());
  await assertCloses((file) => stream(createInterface({ input: file })).drop());
  await assertCloses((file) => reader(file).destroy());
  await assertCloses((file) => reader(Readable.toWeb(file) as ReadableStream).destroy());
});

test("a directory is closed unread", async () => {
  const dir = await opendir(root);
  await aborted(stream(dir).toArray());
  await new Promise((resolve) => setImmediate(resolve));
  assert.equal((await rejection((async () => dir.read())())).code, "ERR_DIR_CLOSED");
});

test("a cursor whose async generator has not started is closed once, and a collection never", async () => {
  const log: string[] = [];
  function* rows() {
    try {
      yield log.push("read");
    } finally {
      log.push("finally");
    }
  }
  async function* asyncRows() {
    yield* rows();
  }
  const close = () => log.push("close");
  const cursor = { [Symbol.asyncIterator]: asyncRows, close };
  stream(cursor).drop();
  assert.deepEqual(log.splice(0), ["close"]);
  await run(stream(cursor).take(1).toArray());
  await new Promise((resolve) => setImmediate(resolve));
  assert.deepEqual(log.splice(0), ["read", "finally"]);
  const collection = { [Symbol.iterator]: rows, close };
  stream(collection).drop();
  assert.deepEqual(log, []);
});

test("a file that cannot be opened fails its first read, however late, and is silent if it is dropped", async () => {
  const [late, dropped, lines] = [1, 2, 3].map(() => createReadStream(MISSING));
  const items = stream(late);
  stream(dropped).drop();
  stream(createInterface({ input: lines })).drop();
  await Promise.all([late, dropped, lines].map(closed));
  assert.equal((await rejection(run(items.toArray()))).code, "ENOENT");
});

test("a server can still answer a request whose body it has dropped", async () => {
  const server = createHttpServer(async (incoming, response) => {
    await run(
      stream(incoming)
        .take(Number(incoming.url?.slice(1)))
        .toArray(),
    );
    setImmediate(() => response.end());
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address() as AddressInfo;
  try {
    for (const path of ["/0", "/1"]) {
      const upload = request({ host: "127.0.0.1", port, path, method: "POST", agent: false });
      upload.write("the first part");
      const [response] = await once(upload, "response");
      upload.destroy();
      assert.equal(response.statusCode, 200);
    }
  } finally {
    server.close();
  }
});

test.run();
