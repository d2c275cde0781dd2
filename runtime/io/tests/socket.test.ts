import assert from "node:assert/strict";
import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { syncBuiltinESMExports } from "node:module";
import { connect as dial } from "node:net";
import { networkInterfaces, tmpdir } from "node:os";
import { join } from "node:path";
import timers from "node:timers";
import {
  all,
  channel,
  Done,
  Executor,
  future,
  never,
  RateLimiter,
  race,
  ready,
  run,
  scope,
  sleep,
  spawn,
  stream,
  timeout,
  yieldNow,
} from "rouse";
import { branch, stage } from "rouse/flow";
import { bindUdp, connect, type Datagram, listen, reader, type Socket } from "rouse/io";
import { until } from "../../pool/tests/gate.fixture.js";
import { isCollected, script, test, thrown } from "../../testing/tests/harness.fixture.js";
import { failure, inScope, mixedPair, openSockets, pair } from "./loopback.fixture.js";

const total = (chunks: Buffer[]) => chunks.reduce((sum, { length }) => sum + length, 0);

test("a server can answer a client that has finished writing", () =>
  inScope(function* () {
    const [client, server] = yield* pair();
    yield* all([client.write("ping"), client.closeWrite()]);
    assert.deepEqual(yield* server.lines().toArray(), ["ping"]);
    yield* all([server.write("pong"), server.close()]);
    assert.deepEqual(yield* client.lines().toArray(), ["pong"]);
    assert.equal(server.peer.host, "127.0.0.1");
  }));

test("a Unix socket works alike, and its file goes with its listener", async () => {
  const path = join(mkdtempSync(join(tmpdir(), "rouse-io-")), "socket");
  await inScope(function* () {
    const listener = yield* listen({ path });
    const client = yield* connect(listener.address);
    const server = (yield* listener.accept()) as Socket;
    yield* client.write("hello\n");
    assert.deepEqual([yield* server.readLine(), server.peer], ["hello", { path }]);
  });
  assert.ok(!existsSync(path));
  assert.equal((await run(future(failure(connect({ path }))))).code, "ENOENT");
  rmSync(join(path, ".."), { recursive: true });
});

test("a port in use, a refused connection and a reset reach the task, with Node's code", () =>
  inScope(function* () {
    const [held] = yield* pair();
    const listener = yield* listen({ port: 0 });
    assert.equal((yield* failure(listen(listener.address))).code, "EADDRINUSE");
    // The port of an open connection, at which no other process can have begun to listen.
    const [, busy] = yield* pair();
    assert.equal((yield* failure(connect(busy.peer))).code, "ECONNREFUSED");
    held.destroy();
    const [client, server] = yield* mixedPair();
    client.resetAndDestroy();
    assert.equal((yield* failure(server.read())).code, "ECONNRESET");
    assert.equal((yield* failure(server.write("x"))).code, "ECONNRESET");
  }));

test("a reset that nobody waits for, of a connection that nobody has accepted, crashes nothing", () =>
  inScope(function* () {
    const listener = yield* listen({ port: 0 });
    const client = dial(listener.address, () => client.resetAndDestroy());
    yield* future(until(() => client.closed));
    const [other, ignored] = yield* mixedPair();
    other.resetAndDestroy();
    yield* sleep(20);
    const late = (yield* listener.accept()) as Socket;
    for (const socket of [late, ignored]) assert.match((yield* failure(socket.read())).code, /^(ECONNRESET|ENOTCONN)$/);
  }));

test("concurrent writes never interleave", () =>
  inScope(function* (s) {
    const [client, server] = yield* pair();
    const SIZE = 300_000;
    for (let i = 0; i < 20; i++) s.spawn(client.write(Buffer.alloc(SIZE, i)));
    for (let i = 0; i < 20; i++) assert.ok(Buffer.alloc(SIZE, i).equals((yield* server.readExact(SIZE)) as Buffer));
  }));

test("a peer that does not read holds up the writer, and then gets everything", () =>
  inScope(function* () {
    const [client, server] = yield* pair();
    const block = Buffer.alloc(2 ** 16);
    let sent = 0;
    while (yield* race([client.write(block).map(() => true), sleep(100)])) {
      sent += block.length;
      assert.ok(sent < 2 ** 26, "more than the system's buffers can hold");
    }
    const [chunks] = yield* all([server.bytes().toArray(), client.close()]);
    assert.equal(total(chunks), sent);
  }));

test("an accept that loses a race loses no connection, and a closed listener gives Done", () =>
  inScope(function* (s) {
    const listener = yield* listen({ port: 0 });
    for (let i = 0; i < 20; i++) s.spawn(connect(listener.address));
    for (let accepted = 0; accepted < 20; ) if (yield* race([yieldNow(), listener.accept()])) accepted++;
    const waiting = s.spawn(listener.accept());
    yield* yieldNow();
    listener.close();
    assert.equal(yield* waiting, Done);
  }));

test("leaving a listener's stream early closes it, with the connections that nobody accepted", () =>
  inScope(function* () {
    const listener = yield* listen({ port: 0 });
    const clients = yield* all([connect(listener.address), connect(listener.address)]);
    const [kept] = yield* listener.take(1).toArray();
    yield* all([kept.write("kept"), kept.close()]);
    const heard = yield* all(clients.map((client) => client.readLine().orElse(() => ready(Done))));
    assert.deepEqual(new Set(heard), new Set(["kept", Done]));
    assert.equal(yield* listener.accept(), Done);
  }));

test("a scope closes its sockets after its cleanups, and what was written still goes out", () =>
  inScope(function* () {
    const listener = yield* listen({ port: 0 });
    yield* scope(function* (s) {
      const client = yield* s.spawn(connect(listener.address));
      s.defer(() => client.write(Buffer.alloc(2 ** 24)));
    });
    assert.equal(total(yield* ((yield* listener.accept()) as Socket).bytes().toArray()), 2 ** 24);
  }));

test("a scope that is cancelled closes its sockets at once, though they have more to send", () =>
  inScope(function* (s) {
    const listener = yield* listen({ port: 0 });
    let client: Socket | undefined;
    const task = s.spawn(
      scope(function* () {
        yield* bindUdp();
        yield* listen({ port: 0 });
        const socket = yield* connect(listener.address);
        yield* socket.write(Buffer.alloc(2 ** 26));
        client = socket;
        yield* never();
      }),
    );
    yield* future(until(() => client !== undefined));
    task.abort();
    yield* failure(task);
    assert.equal((yield* failure(client!.flush())).code, "ERR_STREAM_DESTROYED");
  }));

test("a socket from a task of its own outlives the scope, and a closed one is not kept by its scope", async () => {
  await inScope(function* () {
    using listener = yield* listen({ port: 0 });
    using client = yield* scope(() => spawn(connect(listener.address)));
    yield* client.write("still open\n");
    let ref!: WeakRef<Socket>;
    yield* future(function* () {
      using server = (yield* listener.accept()) as Socket;
      ref = new WeakRef(server);
      assert.equal(yield* server.readLine(), "still open");
    });
    yield* future(until(() => isCollected(ref)));
  });
});

test("what was written arrives although the peer speaks after the close", () =>
  inScope(function* () {
    const [client, server] = yield* mixedPair();
    yield* all([server.write(Buffer.alloc(2 ** 20)), server.close()]);
    client.write("ping");
    yield* sleep(20);
    assert.equal(total(yield* reader(client).bytes().toArray()), 2 ** 20);
  }));

test("a closed socket gives up on a peer that speaks and does not read", () =>
  inScope(function* () {
    const [client, server] = yield* mixedPair();
    yield* server.write(Buffer.alloc(2 ** 26));
    const { setInterval: real } = timers;
    timers.setInterval = ((look: () => void) => real(look, 50)) as never;
    syncBuiltinESMExports();
    server[Symbol.dispose]();
    timers.setInterval = real;
    syncBuiltinESMExports();
    yield* future(until(() => client.write("heartbeat") === undefined || client.destroyed));
  }));

test("sockets that pass through a pipeline belong to its reader's scope", () =>
  inScope(function* () {
    const listener = yield* listen({ port: 0 });
    const client = yield* connect(listener.address);
    yield* scope(function* () {
      const [opened] = yield* stage(stream([0]), () => connect(listener.address)).toArray();
      const [accepted] = yield* branch(listener.take(1), () => true)[0].toArray();
      yield* all([opened.write("open"), accepted.write("open")]);
    });
    assert.deepEqual(yield* client.lines().toArray(), ["open"]);
  }));

test("the sockets of a stage belong to the scope of its latest reader", () =>
  inScope(function* () {
    const listener = yield* listen({ port: 0 });
    const [tx, rx] = channel<number>(1);
    const sockets = stage(rx, () => connect(listener.address));
    yield* scope(() => race([sockets.next(), sleep(1)]));
    const [socket] = yield* all([sockets.next(), tx.send(1)]);
    sockets.drop();
    yield* (socket as Socket).flush();
  }));

test("an opening that is dropped leaves nothing open", async () => {
  const listener = await run(listen({ port: 0 }));
  const openings = [connect(listener.address), listen({ port: 0 }), listen({ host: "localhost", port: 0 }), bindUdp()];
  for (const opening of openings) await run(race([opening, ready()]));
  await run(sleep(50));
  listener.close();
  await until(() => openSockets() === 0);
  assert.equal(await run(listener.accept()), Done);
});

test("what arrives between two ticks of an executor, as a port opens, is not lost", async () => {
  const spare = await run(listen({ port: 0 }));
  const path = join(tmpdir(), `rouse-io-${process.pid}-${spare.address.port}`);
  spare.close();
  const executor = new Executor();
  const opening = executor.spawn(listen({ path }));
  executor.tick();
  await run(function* () {
    using client = yield* connect({ path });
    yield* client.write("early\n");
    yield* sleep(20);
    executor.tick();
    using listener = yield* opening;
    using server = (yield* listener.accept()) as Socket;
    assert.equal(yield* server.readLine(), "early");
  });
});

test("sockets that share a limiter draw on one bucket", () =>
  inScope(function* () {
    const writeLimiter = new RateLimiter({ rate: 10, perMs: 1e9 });
    const [[a], [b]] = yield* all([pair({ writeLimiter }), pair({ writeLimiter })]);
    yield* a.write("123456");
    assert.equal((yield* failure(timeout(20, b.write("123456")))).name, "TimeoutError");
    yield* b.write("1234");
  }));

test("datagrams keep their bounds and their sender, and those without room are counted", () =>
  inScope(function* () {
    const [a, b] = yield* all([bindUdp(), bindUdp({ capacity: 2 })]);
    for (const text of ["one", "", "three"]) yield* a.send(text, b.address);
    yield* future(until(() => b.dropped === 1));
    const [first, second] = (yield* all([b.recv(), b.recv()])) as Datagram[];
    assert.deepEqual([String(first.data), second.data.length, first.from], ["one", 0, a.address]);
    assert.equal((yield* failure(a.send(Buffer.alloc(70_000), b.address))).code, "EMSGSIZE");
    assert.equal((yield* failure(bindUdp(a.address))).code, "EADDRINUSE");
    const [cut] = yield* all([failure(a.send("x", b.address)), ready().map(() => a.close())]);
    assert.deepEqual([cut.code, yield* a.recv()], ["ERR_SOCKET_DGRAM_NOT_RUNNING", Done]);
  }));

test("a dump says what a socket waits for, and a process ends once its sockets have", async () => {
  const { code, stdout } = await script(`import { run, scope, yieldNow } from "rouse";
    import { defaultExecutor } from "rouse/inspect"; import { connect, listen } from "rouse/io";
    await run(scope(function* (s) {
      const listener = yield* listen({ port: 0 });
      const read = s.spawn((yield* connect(listener.address)).readLine());
      yield* yieldNow();
      console.log(defaultExecutor().dump().at(-1).waitingOn);
      read.abort();
    }));`);
  assert.equal(code, 0);
  assert.match(stdout, /^a line from 127\.0\.0\.1:\d+\n$/);
});

test("wrong arguments are named", () => {
  assert.match(thrown(() => connect(8080 as never)).message, /^connect takes options, as in connect\(\{ port/);
  assert.match(thrown(() => connect({ port: 0 })).message, /^connect: port must be a whole number of at least 1/);
  assert.match(thrown(() => listen({ port: 70_000 })).message, /^listen: port must be at most 65535/);
  assert.match(thrown(() => listen({ port: "80" as never })).message, /^listen: port must be a number/);
  assert.match(thrown(() => listen({ port: 1, path: "x" } as never)).message, /a port or a path, not both/);
  assert.match(
    thrown(() => connect({ port: 1, readLimiter: 5 as never })).message,
    /readLimiter must be a RateLimiter/,
  );
});

const hasIPv6 = Object.values(networkInterfaces())
  .flat()
  .some((one) => one?.address === "::1");

(hasIPv6 ? test : test.skip)("an IPv6 socket sends to its own loopback by default", () =>
  inScope(function* () {
    const [from, to] = [yield* bindUdp({ host: "::1" }), yield* bindUdp({ host: "::1" })];
    yield* from.send("ping", { port: to.address.port });
    assert.deepEqual(yield* to.recv(), { data: Buffer.from("ping"), from: from.address });
  }),
);

test.run();
