// Connections on loopback, for the tests.

import { once } from "node:events";
import { connect as dial, isIP, type Socket as NodeSocket } from "node:net";
import { all, type Coroutine, fromPromise, run, type Scope, scope } from "rouse";
import { type Address, connect, listen, type Socket, type SocketOptions } from "rouse/io";
import { generate } from "selfsigned";
import { until } from "../../pool/tests/gate.fixture.js";

/** Runs `body` in a scope, and then waits until the process has no socket left. */
export async function inScope<T>(body: (s: Scope) => Coroutine<T>): Promise<T> {
  const result = await run(scope(body));
  await until(() => openSockets() === 0);
  return result;
}

/** TCP and UDP handles, listeners among them. */
export const openSockets = () => process.getActiveResourcesInfo().filter((kind) => /^(TCP|UDP)/.test(kind)).length;

/** The two ends of a new connection. */
export function* pair(options: SocketOptions = {}): Coroutine<[client: Socket<Address>, server: Socket<Address>]> {
  using listener = yield* listen({ port: 0 });
  return (yield* all([connect({ ...listener.address, ...options }), listener.accept()])) as never;
}

/** A socket of Rouse, and one of Node as its client. */
export function* mixedPair(): Coroutine<[client: NodeSocket, server: Socket]> {
  using listener = yield* listen({ port: 0 });
  const client = dial(listener.address).on("error", () => {});
  yield* fromPromise(() => once(client, "connect"));
  return [client, (yield* listener.accept()) as Socket];
}

/** The error that `body` fails with. */
export function* failure(body: Iterable<any>): Coroutine<any> {
  try {
    yield* body as Coroutine<unknown>;
  } catch (error) {
    return error;
  }
  throw new Error("expected a failure");
}

/** A key and a self-signed certificate for an IP address or a name. */
export async function identity(host: string) {
  const altName = isIP(host) ? { type: 7 as const, ip: host } : { type: 2 as const, value: host };
  const extensions = [{ name: "subjectAltName" as const, altNames: [altName] }];
  const made = await generate([{ name: "commonName", value: host }], {
    keyType: "ec",
    algorithm: "sha256",
    extensions,
  });
  return { key: made.private, cert: made.cert };
}
