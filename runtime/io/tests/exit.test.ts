// A program that closes its socket and ends has delivered what it wrote, as with Node's own `socket.end(data)`.

import assert from "node:assert/strict";
import { once } from "node:events";
import { type AddressInfo, connect, createServer, type Server, type Socket } from "node:net";
import { createServer as createTlsServer } from "node:tls";
import { script, test } from "../../testing/tests/harness.fixture.js";
import { identity } from "./loopback.fixture.js";

async function portOf(server: Server): Promise<number> {
  await once(server.listen(0, "127.0.0.1").unref(), "listening");
  return (server.address() as AddressInfo).port;
}

/** Counts what a socket gets until it closes. */
function received(socket: Socket, onChunk = () => {}): Promise<number> {
  let bytes = 0;
  socket
    .on("error", () => {})
    .on("data", (chunk) => {
      bytes += chunk.length;
      onChunk();
    });
  return new Promise((resolve) => socket.on("close", () => resolve(bytes)));
}

const send = (port: number, bytes: number, before = "", after = "yield* s.close();") =>
  script(`import { run, scope } from "rouse"; import { connect } from "rouse/io";
    await run(scope(function* () { const s = yield* connect({ port: ${port} }); ${before} yield* s.write(Buffer.alloc(${bytes})); ${after} }));`);

test("a slow server that acknowledges each chunk gets everything, after close or the end of a scope", async () => {
  for (const after of [undefined, ""]) {
    const server = createServer();
    const sent = send(await portOf(server), 2e7, "", after);
    const [socket] = await once(server, "connection");
    const bytes = await received(socket, () => {
      socket.pause().write("ok");
      setTimeout(() => socket.resume(), 1);
    });
    assert.deepEqual([bytes, (await sent).code], [2e7, 0]);
  }
});

test("a TLS 1.3 server that never writes gets everything through a slow link", async () => {
  const { key, cert } = await identity("127.0.0.1");
  const server = createTlsServer({ key, cert, minVersion: "TLSv1.3" });
  const port = await portOf(server);
  const link = createServer({ allowHalfOpen: true }, (near) => {
    const far = connect({ port, host: "127.0.0.1", allowHalfOpen: true });
    for (const [from, to, ms] of [
      [near, far, 10],
      [far, near, 100],
    ] as const) {
      from.on("error", () => to.destroy()).on("end", () => setTimeout(() => to.end(), ms));
      from.on("data", (chunk) => {
        from.pause();
        setTimeout(() => to.write(chunk, () => from.resume()), ms);
      });
    }
  });
  const sent = send(await portOf(link), 1e6, `yield* s.startTls({ ca: ${JSON.stringify(cert)} });`);
  const [socket] = await once(server, "secureConnection");
  assert.deepEqual([await received(socket), (await sent).code], [1e6, 0]);
});

test("a peer that never closes holds the program only for a while, and one that is slow to begin loses nothing", async () => {
  const [silent, late] = [createServer({ allowHalfOpen: true }), createServer()];
  const sent = [send(await portOf(silent), 10), send(await portOf(late), 1e6)];
  const [[held], [socket]] = await Promise.all([once(silent, "connection"), once(late, "connection")]);
  assert.equal((await sent[0]).code, 0);
  await new Promise((resolve) => setTimeout(resolve, 500));
  held.destroy();
  assert.deepEqual([await received(socket, () => socket.write("ok")), (await sent[1]).code], [1e6, 0]);
});

test.run();
