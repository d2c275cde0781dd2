// Rouse's echo server: a coroutine for each connection.
import { type Coroutine, Done, run, spawn } from "rouse";
import { listen, type Socket } from "rouse/io";
import type { StartEchoServer } from "./echo.js";

function* echo(socket: Socket): Coroutine<void> {
  using _ = socket;
  for (let bytes = yield* socket.read(); bytes !== Done; bytes = yield* socket.read()) yield* socket.write(bytes);
}

/** Starts it. */
export const startEchoServer: StartEchoServer = async () => {
  const listener = await run(listen({ port: 0 }));
  const serving = run(listener.forEach((socket) => void spawn(echo(socket))));
  return {
    port: listener.address.port,
    stop() {
      listener.close();
      return serving;
    },
  };
};
