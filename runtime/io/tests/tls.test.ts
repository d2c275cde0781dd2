import assert from "node:assert/strict";
import { all, allSettled, Done, race, sleep } from "rouse";
import { connect, listen, type Socket } from "rouse/io";
import { test, thrown } from "../../testing/tests/harness.fixture.js";
import { failure, identity, inScope, pair } from "./loopback.fixture.js";

const ours = await identity("127.0.0.1");
const others = await identity("127.0.0.2");
const codeOf = (outcome: PromiseSettledResult<unknown>) => (outcome as PromiseRejectedResult).reason?.code;

test("a connection is upgraded in the middle, also when the server has read the handshake ahead", () =>
  inScope(function* (s) {
    const [client, server] = yield* pair();
    yield* client.write("STARTTLS\n");
    const upgraded = s.spawn(client.startTls({ ca: ours.cert }));
    const written = s.spawn(client.write(Buffer.alloc(2 ** 20, "s")).andThen(() => client.closeWrite()));
    assert.equal(yield* server.readLine(), "STARTTLS");
    yield* sleep(30);
    yield* all([server.startTls(ours), upgraded]);
    assert.deepEqual(yield* server.lines().toArray(), ["s".repeat(2 ** 20)]);
    yield* all([written, server.write("thanks"), server.close()]);
    assert.deepEqual(yield* client.lines().toArray(), ["thanks"]);
    assert.match((yield* failure(client.startTls())).message, /in TLS already/);
  }));

test("a certificate that is not trusted, or is for another host, fails both ends", () =>
  inScope(function* () {
    const cases = [
      [ours, {}, "DEPTH_ZERO_SELF_SIGNED_CERT"],
      [others, { ca: others.cert }, "ERR_TLS_CERT_ALTNAME_INVALID"],
    ] as const;
    for (const [served, trusted, code] of cases) {
      const [client, server] = yield* pair();
      const [outcome] = yield* allSettled([client.startTls(trusted), server.startTls(served)]);
      assert.deepEqual([codeOf(outcome), yield* client.read()], [code, Done]);
    }
  }));

test("a server that asks for a certificate refuses a client without one that it trusts", () =>
  inScope(function* () {
    const strict = { ...ours, ca: others.cert, requestCert: true };
    const statuses: string[] = [];
    for (const shown of [others, ours, {}]) {
      const [client, server] = yield* pair();
      statuses.push(
        (yield* allSettled([server.startTls(strict), client.startTls({ ...shown, ca: ours.cert })]))[0].status,
      );
    }
    assert.deepEqual(statuses, ["fulfilled", "rejected", "rejected"]);
  }));

test("plain text that was sent before the upgrade cannot pass for protected text", () =>
  inScope(function* () {
    const [client, server] = yield* pair();
    yield* client.write("STARTTLS\nINJECTED COMMAND\n");
    yield* server.readLine();
    assert.match((yield* failure(server.startTls(ours))).code, /^ERR_SSL_/);
    assert.equal(yield* server.readLine(), Done);
  }));

test("a peer that leaves in the handshake or before it fails the upgrade, and a drop closes the socket", () =>
  inScope(function* () {
    for (const wait of [0, 20]) {
      for (const side of [0, 1]) {
        const ends = yield* pair();
        yield* ends[1 - side].closeWrite();
        if (wait > 0) yield* sleep(wait);
        assert.equal((yield* failure(ends[side].startTls(side === 0 ? {} : ours))).code, "ECONNRESET");
      }
    }
    const [client, server] = yield* pair();
    yield* race([server.startTls(ours), sleep(5)]);
    assert.equal(yield* client.read(), Done);
  }));

test("an upgrade that is dropped before its turn lets no later write out as plain text", () =>
  inScope(function* (s) {
    const [client] = yield* pair();
    yield* client.write(Buffer.alloc(2 ** 26));
    const blocked = s.spawn(failure(client.write("blocked")));
    const upgrade = s.spawn(race([client.startTls(), sleep(5)]));
    const secret = s.spawn(failure(client.write("secret")));
    assert.equal((yield* all([secret, blocked, upgrade]))[0].code, "ERR_STREAM_DESTROYED");
  }));

test("a server without a key is told so", () =>
  inScope(function* () {
    const [, server] = yield* pair();
    assert.match(thrown(() => server.startTls("cert" as never)).message, /^startTls takes options/);
    assert.match((yield* failure(server.startTls())).message, /needs \{ key, cert \}/);
  }));

test("the certificate is checked against the host in the options, or else the one that was connected to", async () => {
  const [local, database] = await Promise.all([identity("localhost"), identity("db.example.test")]);
  const cases = [
    [local, { host: "db.example.test" }, "ERR_TLS_CERT_ALTNAME_INVALID"],
    [local, { host: "127.0.0.2" }, "ERR_TLS_CERT_ALTNAME_INVALID"],
    [database, { host: "db.example.test" }, undefined],
    [local, { host: undefined }, undefined],
  ] as const;
  await inScope(function* () {
    const listener = yield* listen({ port: 0 });
    for (const [served, options, code] of cases) {
      const [client, server] = yield* all([connect({ ...listener.address, host: "localhost" }), listener.accept()]);
      const handshakes = [client.startTls({ ...options, ca: served.cert }), (server as Socket).startTls(served)];
      assert.equal(codeOf((yield* allSettled(handshakes))[0]), code, options.host);
    }
  });
});

test("a socket tells the negotiated protocol and the peer's certificate", () =>
  inScope(function* () {
    const [client, server] = yield* pair();
    assert.ok(!client.tls);
    yield* all([
      client.startTls({ ca: ours.cert, ALPNProtocols: ["h2", "http/1.1"] }),
      server.startTls({ ...ours, ALPNProtocols: ["h2"] }),
    ]);
    yield* client.close();
    const { peerCertificate, ...rest } = client.tls!;
    assert.deepEqual(rest, { alpnProtocol: "h2", version: "TLSv1.3", authorized: true });
    assert.deepEqual([peerCertificate!.subject.CN, server.tls!.peerCertificate], ["127.0.0.1", undefined]);
  }));

test.run();
