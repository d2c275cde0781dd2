import assert from "node:assert/strict";
import { once } from "node:events";
import { readdirSync } from "node:fs";
import { connect as dial } from "node:net";
import fc from "fast-check";
import { Barrier, type Coroutine, Done, fromPromise, never, race, ready, scope, sleep, WaitGroup } from "rouse";
import { type Address, connect, listen, type Socket } from "rouse/io";
import { until } from "../../pool/tests/gate.fixture.js";
import { test } from "../../testing/tests/harness.fixture.js";
import { inScope, openSockets } from "./loopback.fixture.js";

const CLIENTS = 1000;
const FATES = ["polite", "reset", "cancelled", "kicked", "forgetful"] as const;

const descriptors = () => (process.platform === "linux" ? readdirSync("/proc/self/fd").length : 0);

test("1,000 connections at once, with random resets and cancellations, leak no socket", async () => {
  const plans = fc.sample(fc.record({ fate: fc.constantFrom(...FATES), ms: fc.nat(50) }), {
    seed: 7,
    numRuns: CLIENTS,
  });
  await inScope(function* () {
    yield* listen({ port: 0 });
  });
  const before = descriptors();
  let peak = 0;
  let echoes = 0;
  const codes = new Set<string>();

  await inScope(function* (s) {
    const listener = yield* listen({ port: 0 });
    const everyone = new Barrier(CLIENTS);
    const unserved = new WaitGroup(CLIENTS);

    function* serve(socket: Socket): Coroutine<void> {
      using _ = socket;
      const { fate, ms } = plans[Number(yield* socket.readLine())];
      yield* socket.write("welcome\n");
      const echo = socket.bytes().forEach((bytes) => socket.write(bytes));
      if (fate === "kicked") yield* socket.readLine().andThen(() => race([echo, sleep(ms)]));
      else yield* echo;
    }

    function* gather(): Coroutine<void> {
      if ((yield* everyone.wait()).isLeader) peak = openSockets();
    }

    function* resetter(id: number, address: Address): Coroutine<void> {
      const socket = dial(address).on("error", () => {});
      socket.write(`${id}\n`);
      yield* fromPromise(() => once(socket, "data"));
      yield* gather();
      socket.write("half a record");
      yield* sleep(plans[id].ms);
      socket.resetAndDestroy();
    }

    function* client(id: number, address: Address): Coroutine<void> {
      const { fate, ms } = plans[id];
      const socket = yield* connect(address);
      yield* socket.write(`${id}\n`);
      yield* socket.readLine();
      yield* gather();
      yield* socket.write(`hello ${id}\n`);
      if (fate === "polite") {
        while (
          (yield* race([socket.readLine().map((line) => assert.equal(line, `hello ${id}`)), sleep(1).map(() => 1)])) ===
          1
        );
        echoes++;
        yield* socket.close();
      } else if (fate === "kicked") assert.equal(yield* socket.read().orElse(() => ready(Done)), Done);
      else if (fate === "cancelled") {
        const flood = scope(function* () {
          using _ = socket;
          yield* socket.write(Buffer.alloc(2 ** 16));
          yield* never();
        });
        yield* race([flood, sleep(ms)]);
      }
    }

    s.spawn(
      listener.forEach((socket) => {
        s.spawn(function* () {
          try {
            yield* serve(socket);
          } catch (error) {
            codes.add((error as { code: string }).code);
          }
          unserved.done();
        });
      }),
    );
    for (const [id, { fate }] of plans.entries()) {
      s.spawn(scope(() => (fate === "reset" ? resetter : client)(id, listener.address)));
    }
    yield* unserved.wait();
    listener.close();
  });

  assert.equal(peak, 2 * CLIENTS + 1);
  assert.equal(echoes, plans.filter(({ fate }) => fate === "polite").length);
  assert.ok(codes.has("ECONNRESET"));
  assert.deepEqual(
    [...codes].filter((code) => !["ECONNRESET", "EPIPE", "ENOTCONN"].includes(code)),
    [],
  );
  await until(() => descriptors() === before);
}, 60_000);

test.run();
