import { type AddressInfo, createServer, type Socket as NodeSocket, type Server } from "node:net";
import { track } from "../../../src/future/debug-hooks.js";
import { type Future, future } from "../../../src/future/future.js";
import type { Coroutine } from "../../../src/future/poll.js";
import type { Done } from "../../../src/stream/items.js";
import type { Stream } from "../../../src/stream/stream.js";
import { emitted } from "../events.js";
import { AcceptQueue } from "./accept-queue.js";
import { type Address, addressOf, type Endpoint, formatAddress, toAnyAddress, type UnixAddress } from "./address.js";
import { Connection, type Socket, type SocketOptions, socketSettings } from "./socket.js";

/** Room in the system's queue for a burst of clients. The system may allow less. */
const BACKLOG = 4096;

/** A stream of connections. It is closed when it is dropped, and when the scope in which it was opened ends. */
export interface Listener<A extends Address | UnixAddress = Address | UnixAddress>
  extends Stream<Socket<A>>,
    Disposable {
  /** Where it listens, with the port that the system chose for port 0. `connect` takes it. */
  readonly address: A;
  /** The next connection, or `Done` once it is closed. Cancel-safe. */
  accept(): Future<Socket<A> | typeof Done>;
  /** Stops listening, and closes the connections that nobody has accepted. Those that were accepted stay open. */
  close(): void;
}

/** A client's address is read on arrival, as Node forgets it at a reset. */
type Client<A> = [tcp: NodeSocket, peer: A];

class Acceptor<A extends Address | UnixAddress> extends AcceptQueue<Client<A>, Socket<A>, A> implements Listener<A> {
  readonly #server: Server;
  readonly #options: SocketOptions;

  /** `early` came before this could be made. */
  constructor(server: Server, address: A, options: SocketOptions, early: NodeSocket[]) {
    super(address, "a connection");
    this.#server = server;
    this.#options = options;
    const admit = (tcp: NodeSocket): void => {
      const peer = "path" in address ? address : { host: tcp.remoteAddress ?? "", port: tcp.remotePort ?? 0 };
      if (!this.offer([tcp, peer as A])) tcp.destroy();
    };
    early.forEach(admit);
    server.on("connection", admit).on("error", (error) => this.fail(error));
  }

  accept(): Future<Socket<A> | typeof Done> {
    return track("accept", this.next());
  }

  protected handOut([tcp, peer]: Client<A>): Socket<A> {
    return new Connection(tcp, peer, "server", this.#options);
  }

  protected release(unread: Client<A>[]): void {
    this.#server.close();
    for (const [tcp] of unread) tcp.destroy();
  }
}

/**
 * Listens for TCP connections, by default on 127.0.0.1, or for those to a Unix socket. With port 0 the system chooses
 * one. Cancel-safe: a drop leaves nothing open.
 */
export function listen(at: Endpoint & SocketOptions): Future<Listener<Address>>;
export function listen(at: UnixAddress & SocketOptions): Future<Listener<UnixAddress>>;
export function listen(at: (Endpoint | UnixAddress) & SocketOptions): Future<Listener>;
export function listen(at: (Endpoint | UnixAddress) & SocketOptions): Future<Listener> {
  const wanted = toAnyAddress(at, "listen", 0);
  const settings = socketSettings(at, "listen");
  function* open(): Coroutine<Listener> {
    let listener: Listener | undefined;
    // A game may not poll again for a whole frame after the port has opened.
    const early: NodeSocket[] = [];
    const server = createServer({ ...settings, pauseOnConnect: true }, (tcp) => {
      tcp.on("error", () => {});
      if (listener === undefined) early.push(tcp);
    });
    try {
      server.listen({ ...wanted, backlog: BACKLOG });
      yield* emitted(`the opening of ${formatAddress(wanted)}`, server, "listening");
      const address = "path" in wanted ? wanted : addressOf(server.address() as AddressInfo);
      listener = new Acceptor(server, address, settings, early.splice(0));
      return listener;
    } finally {
      // While the host is being looked up, there is nothing to close yet.
      if (listener === undefined) server.close().once("listening", () => server.close());
      for (const tcp of early) tcp.destroy();
    }
  }
  return track("listen", future(open));
}
