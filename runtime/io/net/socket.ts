import { connect as dial, type Socket as NodeSocket } from "node:net";
import { setImmediate } from "node:timers";
import type { ConnectionOptions, TLSSocket, TlsOptions } from "node:tls";
import { track } from "../../../src/future/debug-hooks.js";
import { type Future, future } from "../../../src/future/future.js";
import type { Coroutine } from "../../../src/future/poll.js";
import type { RateLimiter } from "../../../src/sync/rate-limiter.js";
import { joinScope } from "../../../src/task/scoped-resources.js";
import type { ScopedResource } from "../../../src/task/trailer.js";
import { checkFlag } from "../../../src/util/checks.js";
import { dispose } from "../../../src/util/dispose.js";
import { checkOptions, warnOfUnknownKeys } from "../../../src/util/options.js";
import { withCode } from "../errors.js";
import { calledBack, emitted } from "../events.js";
import { ReadHalf } from "../stream/read-half.js";
import { type Reader, Reading } from "../stream/reader.js";
import { checkLimiter } from "../stream/throttle.js";
import { WriteHalf } from "../stream/write-half.js";
import { isCancelling, type Writer } from "../stream/writer.js";
import { type Address, type Endpoint, formatAddress, toAnyAddress, type UnixAddress } from "./address.js";
import { linger } from "./linger.js";
import { acceptTls, connectTls, type TlsInfo, tlsInfoOf } from "./tls.js";

/** Options of `connect`, and of `listen` for each socket that it accepts. */
export interface SocketOptions {
  /** Each byte that is read costs a token. Any number of sockets may share one limiter. */
  readLimiter?: RateLimiter;
  /** The same for each byte that is written. */
  writeLimiter?: RateLimiter;
  /** Sends small writes at once, without Nagle's algorithm. Default: true. */
  noDelay?: boolean;
}

/** A TCP or Unix connection. It is closed when the scope in which it was connected or accepted ends. */
export interface Socket<A extends Address | UnixAddress = Address | UnixAddress> extends Reader, Writer {
  /** The other end. For a Unix socket, the path of its listener. */
  readonly peer: A;
  /** What the handshake has settled, once `startTls` has completed. */
  readonly tls: TlsInfo | undefined;
  /** Flushes, tells the peer that no more will come, and goes on reading. Cancel-safe, but it may have begun. */
  closeWrite(): Future<void>;
  /** Flushes, and closes both directions. A drop closes them at once. */
  close(): Future<void>;
  /**
   * Goes on in TLS. A connected socket is the client, and takes the options of `tls.connect`. An accepted one is the
   * server, and takes those of `tls.createServer`. Not cancel-safe: a drop or a failure destroys the socket.
   */
  startTls(options?: ConnectionOptions | TlsOptions): Future<void>;
}

/** The checked options, with defaults. `allowHalfOpen` lets a task answer a peer that has finished writing. */
export function socketSettings(options: SocketOptions, who: string): SocketOptions & { allowHalfOpen: true } {
  warnOfUnknownKeys(options, who, ["host", "port", "path", "readLimiter", "writeLimiter", "noDelay"]);
  const { readLimiter, writeLimiter, noDelay = true } = options;
  checkLimiter(readLimiter, `${who}: readLimiter`);
  checkLimiter(writeLimiter, `${who}: writeLimiter`);
  return { readLimiter, writeLimiter, noDelay: checkFlag(noDelay, `${who}: noDelay`), allowHalfOpen: true };
}

/** A socket, from the poll that hands it to a task. */
export class Connection<A extends Address | UnixAddress> extends Reading implements Socket<A>, ScopedResource {
  tls: TlsInfo | undefined = undefined;
  readonly #readHalf: ReadHalf;
  readonly #writeHalf: WriteHalf;
  readonly #tcp: NodeSocket;
  /** `#tcp`, or the TLS on top of it. */
  #stream: NodeSocket;
  readonly #isServer: boolean;
  #left = false;

  constructor(
    tcp: NodeSocket,
    readonly peer: A,
    role: "client" | "server",
    { readLimiter, writeLimiter }: SocketOptions,
  ) {
    const name = formatAddress(peer);
    const readHalf = new ReadHalf(name, readLimiter).attach(tcp);
    super(readHalf);
    this.#readHalf = readHalf;
    this.#writeHalf = new WriteHalf(name, writeLimiter).attach(tcp);
    this.#stream = this.#tcp = tcp;
    this.#isServer = role === "server";
    if (tcp.closed) return;
    const resources = joinScope(this);
    tcp.once("close", () => resources?.delete(this));
  }

  write(data: Uint8Array | string): Future<void> {
    return this.#writeHalf.write(data);
  }

  flush(): Future<void> {
    return this.#writeHalf.flush();
  }

  closeWrite(): Future<void> {
    return track("closeWrite", this.#writeHalf.close());
  }

  close(): Future<void> {
    let flushed = false;
    const closing = future(() => {
      // Discard input first, or a peer that is blocked in a write of its own would never read the rest.
      this.#readHalf.stop();
      return this.#writeHalf.close().map(() => {
        flushed = true;
      });
    });
    return track(
      "close",
      closing.ensure(() => this.#leave(!flushed)),
    );
  }

  startTls(options: ConnectionOptions | TlsOptions = {}): Future<void> {
    checkOptions(options, "startTls({ ca })", "any");
    // Outside the turn, so that no write which is queued behind a dropped upgrade goes out as plain text.
    const upgrade = this.#writeHalf.inTurn(future(this.#startTls(options))).ensure(() => {
      if (this.#stream === this.#tcp) this.destroy();
    });
    return track("startTls", upgrade);
  }

  *#startTls(options: ConnectionOptions | TlsOptions): Coroutine<void> {
    if (this.#stream !== this.#tcp) throw new Error("startTls: this socket is in TLS already.");
    yield* this.#writeHalf.flushed();
    this.#stream = yield* this.#handshake(options);
    this.#readHalf.attach(this.#stream);
    this.#writeHalf.attach(this.#stream);
  }

  #handshake(options: ConnectionOptions | TlsOptions): Future<TLSSocket> {
    const tcp = this.#tcp;
    return calledBack<TLSSocket>(`a TLS handshake with ${this.#readHalf.peer}`, (callback) => {
      const hungUp = (): Error => withCode("ECONNRESET", new Error("startTls: the connection ended in the handshake."));
      if (!tcp.readable || !tcp.writable) throw tcp.errored ?? hungUp();
      // Bytes that were read ahead are the handshake's, and must never pass for text that TLS has protected.
      this.#readHalf.detach();
      tcp.once("close", () => setImmediate(() => callback(hungUp())));
      // Or a server would wait out its whole time limit for a client that has left.
      tcp.allowHalfOpen = false;
      const onSecure: typeof callback = (error, secure) => {
        // A server gets the socket along with an error too, and Node crashes if that is asked for a certificate.
        if (!error && secure !== undefined) {
          secure.allowHalfOpen = true;
          this.tls = tlsInfoOf(secure);
        }
        callback(
          error,
          secure?.on("error", () => {}),
        );
      };
      if (this.#isServer) acceptTls(tcp, options as TlsOptions, onSecure);
      else connectTls(tcp, "host" in this.peer ? this.peer.host : undefined, options as ConnectionOptions, onSecure);
    });
  }

  destroy(): void {
    this.#writeHalf.abandon();
    this.#tcp.destroy();
    this.#readHalf.stop();
  }

  /** Closes it without waiting. Unless that is `abrupt`, what has been written still goes out. */
  #leave(abrupt: boolean): void {
    if (this.#left) return;
    this.#left = true;
    if (abrupt || (this.#stream === this.#tcp && this.#tcp.bytesWritten === 0)) {
      this.destroy();
      return;
    }
    this.#readHalf.stop();
    this.#writeHalf.finish();
    linger(this.#stream, this.#tcp);
  }

  scopeEnded(completed: boolean): void {
    this.#leave(!completed);
  }

  override [dispose](): void {
    this.#leave(isCancelling());
  }
}

/** Opens a TCP connection, by default to 127.0.0.1, or one to a Unix socket. Cancel-safe: a drop leaves no socket. */
export function connect(to: Endpoint & SocketOptions): Future<Socket<Address>>;
export function connect(to: UnixAddress & SocketOptions): Future<Socket<UnixAddress>>;
export function connect(to: (Endpoint | UnixAddress) & SocketOptions): Future<Socket>;
export function connect(to: (Endpoint | UnixAddress) & SocketOptions): Future<Socket> {
  const peer = toAnyAddress(to, "connect", 1);
  const settings = socketSettings(to, "connect");
  function* open(): Coroutine<Socket> {
    const tcp = dial({ ...peer, ...settings });
    let socket: Socket | undefined;
    try {
      yield* emitted(`a connection to ${formatAddress(peer)}`, tcp, "connect");
      socket = new Connection(tcp, peer, "client", settings);
      return socket;
    } finally {
      if (socket === undefined) tcp.destroy();
    }
  }
  return track("connect", future(open));
}
