import { isIP, type Socket } from "node:net";
import {
  type ConnectionOptions,
  connect,
  createServer,
  type PeerCertificate,
  type TLSSocket,
  type TlsOptions,
} from "node:tls";
import type { Callback } from "../events.js";

/** What a TLS handshake has settled. */
export interface TlsInfo {
  /** The application protocol that was chosen among `ALPNProtocols`, such as `"h2"`. */
  readonly alpnProtocol: string | undefined;
  /** Such as `"TLSv1.3"`. */
  readonly version: string;
  /** The certificate that the peer has shown, if any. */
  readonly peerCertificate: PeerCertificate | undefined;
  /** Whether that certificate was verified. With `rejectUnauthorized: false`, a handshake succeeds without that. */
  readonly authorized: boolean;
}

/** Read at once, as Node forgets it when the socket closes. */
export function tlsInfoOf(secure: TLSSocket): TlsInfo {
  const certificate = secure.getPeerCertificate();
  return {
    alpnProtocol: secure.alpnProtocol || undefined,
    version: secure.getProtocol() ?? "unknown",
    peerCertificate: certificate?.raw === undefined ? undefined : certificate,
    authorized: secure.authorized,
  };
}

/** Begins a handshake as the client. The certificate is checked against the name in `options`, or else `peerHost`. */
export function connectTls(
  socket: Socket,
  peerHost: string | undefined,
  options: ConnectionOptions,
  callback: Callback<TLSSocket>,
): void {
  const host = options.host || peerHost;
  // An IP address may not be sent as a server's name.
  const { servername = host === undefined || isIP(host) ? undefined : host } = options;
  const secure = connect({ ...options, host, servername, socket });
  secure.on("error", callback).once("secureConnect", () => callback(undefined, secure));
}

/** Answers a handshake. Only a `tls.Server` checks a client's certificate, and it need not listen to do so. */
export function acceptTls(socket: Socket, options: TlsOptions, callback: Callback<TLSSocket>): void {
  if (!options.pfx && !options.SNICallback && !options.pskCallback && !(options.key && options.cert)) {
    throw new TypeError("startTls: an accepted socket is the server, and needs { key, cert }.");
  }
  createServer(options, (secure) => callback(undefined, secure))
    .on("tlsClientError", callback)
    .emit("connection", socket);
}
