// The thread of an echo server's clients. It answers each count of round trips with how many came back whole.
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { connect, type Socket } from "node:net";
import { parentPort, workerData } from "node:worker_threads";
import { ECHO_CLIENTS } from "../workloads.js";

const { port, bytes } = workerData as { port: number; bytes: number };

function converse(socket: Socket, message: Buffer, rounds: number): Promise<number> {
  return new Promise((resolve) => {
    let whole = 0;
    let received = 0;
    let intact = true;
    socket.write(message);
    socket.on("data", (chunk) => {
      intact &&= message.compare(chunk, 0, chunk.length, received, received + chunk.length) === 0;
      received += chunk.length;
      if (received < bytes) return;
      received = 0;
      if (intact) whole++;
      if (--rounds > 0) socket.write(message);
      else {
        socket.removeAllListeners("data");
        resolve(whole);
      }
    });
  });
}

const sockets = Array.from({ length: ECHO_CLIENTS }, () => connect({ host: "127.0.0.1", port, noDelay: true }));
const messages = sockets.map(() => randomBytes(bytes));
await Promise.all(sockets.map((socket) => once(socket, "connect")));
parentPort?.on("message", async (rounds: number) => {
  const counts = await Promise.all(sockets.map((socket, i) => converse(socket, messages[i], rounds)));
  parentPort?.postMessage(counts.reduce((sum, count) => sum + count));
});
parentPort?.postMessage("ready");
