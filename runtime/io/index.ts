// The entry point "rouse/io".

export type { Address, Endpoint, UnixAddress } from "./address.js";
export { type Listener, listen } from "./listener.js";
export { type LineOptions, type Reader, reader } from "./reader.js";
export { connect, type Socket, type SocketOptions } from "./socket.js";
export type { TlsInfo } from "./tls.js";
export type { LimiterOptions } from "./toll.js";
export { bindUdp, type Datagram, type UdpOptions, type UdpSocket } from "./udp.js";
export { type Writer, writer } from "./writer.js";
