import type { AddressInfo } from "node:net";
import { checkCount, show } from "../../../src/util/checks.js";
import { checkOptions } from "../../../src/util/options.js";

/** Nothing is reachable from other machines unless the program says so. */
const DEFAULT_HOST = "127.0.0.1";
const HIGHEST_PORT = 65_535;

/** An end of a TCP or UDP socket. */
export interface Address {
  readonly host: string;
  readonly port: number;
}

/** A Unix socket, or on Windows a named pipe. */
export interface UnixAddress {
  readonly path: string;
}

/** An `Address` as a caller gives it. The host defaults to 127.0.0.1. */
export interface Endpoint {
  readonly host?: string;
  readonly port: number;
}

/** The checked endpoint. `lowestPort` is 0 where that means "any". */
export function toAddress(given: Endpoint, who: string, lowestPort: number): Address {
  const { host = DEFAULT_HOST, port } = checkOptions(given, `${who}({ port: 8080 })`, "any");
  if (typeof host !== "string" || host === "") {
    throw new TypeError(`${who}: host must be a name or an IP address, not ${show(host)}.`);
  }
  if (checkCount(port, `${who}: port`, lowestPort) <= HIGHEST_PORT) return { host, port };
  throw new RangeError(`${who}: port must be at most ${HIGHEST_PORT}, not ${port}.`);
}

/** Like `toAddress`, for where a path will do as well. */
export function toAnyAddress(given: Endpoint | UnixAddress, who: string, lowestPort: number): Address | UnixAddress {
  const { path, port } = Object(given) as Partial<Endpoint & UnixAddress>;
  if (path === undefined) return toAddress(given as Endpoint, who, lowestPort);
  if (port !== undefined) throw new TypeError(`${who}: give a port or a path, not both.`);
  if (typeof path === "string" && path !== "") return { path };
  throw new TypeError(`${who}: path must be the path of a Unix socket, not ${show(path)}.`);
}

/** From Node's form. */
export function addressOf({ address, port }: Pick<AddressInfo, "address" | "port">): Address {
  return { host: address, port };
}

/** For a dump. */
export function formatAddress(address: Address | UnixAddress): string {
  if ("path" in address) return address.path;
  return `${address.host.includes(":") ? `[${address.host}]` : address.host}:${address.port}`;
}
