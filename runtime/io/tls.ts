import { isIP, type Socket } from "node:net";
import { type ConnectionOptions, connect, createServer, type TLSSocket, type TlsOptions } from "node:tls";
import type { Callback } from "./events.js";

/** Begins a handshake as the client of `host`, whose certificate is checked against that name. */
export function greet(
  socket: Socket,
  host: string | undefined,
  options: ConnectionOptions,
  callback: Callback<TLSSocket>,
): void {
  // An IP address may not be sent as a server's name.
  const servername = host === undefined || isIP(host) ? undefined : host;
  const secure = connect({ host, servername, ...options, socket });
  secure.on("error", callback).once("secureConnect", () => callback(undefined, secure));
}

/** Answers a handshake. Only a `tls.Server` checks a client's certificate, and it need not listen to do so. */
export function answer(socket: Socket, options: TlsOptions, callback: Callback<TLSSocket>): void {
  if (!options.pfx && !options.SNICallback && !options.pskCallback && !(options.key && options.cert)) {
    throw new TypeError("startTls: an accepted socket is the server, and needs { key, cert }.");
  }
  createServer(options, (secure) => callback(undefined, secure))
    .on("tlsClientError", callback)
    .emit("connection", socket);
}
