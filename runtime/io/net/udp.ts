import type { Buffer } from "node:buffer";
import { createSocket, type Socket as NodeSocket } from "node:dgram";
import { isIPv4, isIPv6 } from "node:net";
import { track } from "../../../src/future/debug-hooks.js";
import { type Future, future } from "../../../src/future/future.js";
import type { Coroutine } from "../../../src/future/poll.js";
import type { Done } from "../../../src/stream/items.js";
import type { Stream } from "../../../src/stream/stream.js";
import { checkLimit } from "../../../src/util/checks.js";
import { checkOptions } from "../../../src/util/options.js";
import { withCode } from "../errors.js";
import { type Callback, calledBack, emitted } from "../events.js";
import { checkData } from "../stream/write-half.js";
import { AcceptQueue } from "./accept-queue.js";
import { type Address, addressOf, type Endpoint, formatAddress, toAddress } from "./address.js";

/** Options of `bindUdp`. */
export interface UdpOptions {
  /** Default: 127.0.0.1. An IPv6 address makes an IPv6 socket. */
  host?: string;
  /** Default: 0, with which the system chooses one. */
  port?: number;
  /** How many datagrams may wait to be received. Further ones are discarded, and counted. Default: 1,024. */
  capacity?: number;
}

/** One UDP message. */
export interface Datagram {
  readonly data: Buffer;
  /** Who sent it. `send` takes it, for a reply. */
  readonly from: Address;
}

/** A stream of datagrams. It is closed when it is dropped, and when the scope in which it was opened ends. */
export interface UdpSocket extends Stream<Datagram>, Disposable {
  readonly address: Address;
  /** How many datagrams found no room. */
  readonly dropped: number;
  /** The next datagram, or `Done` once the socket is closed. Cancel-safe. */
  recv(): Future<Datagram | typeof Done>;
  /**
   * Sends one datagram, by default to the loopback address of the socket's own family, and waits until the system has
   * it. After its first poll, a drop does not take it back.
   */
  send(data: Uint8Array | string, to: Endpoint): Future<void>;
  close(): void;
}

class Port extends AcceptQueue<Datagram, Datagram, Address> implements UdpSocket {
  #socket: NodeSocket | undefined;
  /** Node forgets a send whose host is still being looked up when the socket closes. */
  readonly #sends = new Set<Callback<void>>();

  constructor(
    socket: NodeSocket,
    capacity: number,
    early: Datagram[],
    public dropped: number,
  ) {
    super(addressOf(socket.address()), "a datagram");
    this.#socket = socket;
    const admit = (datagram: Datagram): void => {
      if (!this.offer(datagram, capacity)) this.dropped++;
    };
    early.forEach(admit);
    socket.on("message", (data, from) => admit({ data, from: addressOf(from) }));
    socket.on("error", (error) => this.fail(error));
  }

  recv(): Future<Datagram | typeof Done> {
    return track("recv", this.next());
  }

  send(data: Uint8Array | string, to: Endpoint): Future<void> {
    checkData(data, "send");
    const address = toAddress(to, "send", 1);
    const host = isIPv6(this.address.host) ? toIPv6(to.host ?? "::1") : address.host;
    const sending = calledBack(`a send to ${formatAddress({ ...address, host })}`, (callback) => {
      if (this.#socket === undefined) throw closedError();
      this.#sends.add(callback);
      this.#socket.send(data, address.port, host, (error) => this.#sends.delete(callback) && callback(error));
    });
    return track("send", sending);
  }

  protected handOut(datagram: Datagram): Datagram {
    return datagram;
  }

  protected release(): void {
    this.#socket?.close();
    this.#socket = undefined;
    for (const callback of this.#sends) callback(closedError());
    this.#sends.clear();
  }
}

/** An IPv6 socket reaches an IPv4 address only in this form. */
function toIPv6(host: string): string {
  return isIPv4(host) ? `::ffff:${host}` : host;
}

function closedError(): Error {
  return withCode("ERR_SOCKET_DGRAM_NOT_RUNNING", new Error("send: this UDP socket has been closed."));
}

/** Opens a UDP socket. Cancel-safe: a drop leaves nothing open. */
export function bindUdp(options: UdpOptions = {}): Future<UdpSocket> {
  const {
    host,
    port = 0,
    capacity = 1024,
  } = checkOptions(options, "bindUdp({ port: 5000 })", ["host", "port", "capacity"]);
  const wanted = toAddress({ host, port }, "bindUdp", 0);
  checkLimit(capacity, "bindUdp: capacity", 1);
  function* open(): Coroutine<UdpSocket> {
    let bound: UdpSocket | undefined;
    // A game may not poll again for a whole frame after the port has opened.
    const early: Datagram[] = [];
    let dropped = 0;
    const socket = createSocket(isIPv6(wanted.host) ? "udp6" : "udp4", (data, from) => {
      if (bound !== undefined) return;
      if (early.length < capacity) early.push({ data, from: addressOf(from) });
      else dropped++;
    });
    try {
      socket.bind(wanted.port, wanted.host);
      yield* emitted(`the opening of ${formatAddress(wanted)}`, socket, "listening");
      bound = new Port(socket, capacity, early.splice(0), dropped);
      return bound;
    } finally {
      if (bound === undefined) socket.close();
    }
  }
  return track("bindUdp", future(open));
}
