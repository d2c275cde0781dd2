// The entry point "rouse/io".

export type { Address, Endpoint, UnixAddress } from "./net/address.js";
export { type Listener, listen } from "./net/listener.js";
export { connect, type Socket, type SocketOptions } from "./net/socket.js";
export type { TlsInfo } from "./net/tls.js";
export { bindUdp, type Datagram, type UdpOptions, type UdpSocket } from "./net/udp.js";
export { type LineOptions, type Reader, reader } from "./stream/reader.js";
export type { LimiterOptions } from "./stream/throttle.js";
export { type Writer, writer } from "./stream/writer.js";
