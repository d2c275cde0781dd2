// Plain node:net, with no runtime on top.
import { once } from "node:events";
import { type AddressInfo, createServer, type Socket } from "node:net";
import type { Runtime } from "../harness/runtime.js";
import { echoWorkloads, type StartEchoServer } from "../support/echo.js";

function serverOf(echo: (socket: Socket) => void): StartEchoServer {
  return async () => {
    const server = createServer({ noDelay: true }, (socket) => echo(socket.on("error", () => {})));
    await once(server.listen(0, "127.0.0.1"), "listening");
    return { port: (server.address() as AddressInfo).port, stop: () => server.close() };
  };
}

/** It comes with Node. */
export const version: string = `Node ${process.versions.node}`;

/** The workloads on node:net. */
export const runtime: Runtime = echoWorkloads({
  pipe: serverOf((socket) => socket.pipe(socket)),
  "no back-pressure": serverOf((socket) => socket.on("data", (chunk) => socket.write(chunk))),
});
