// Runs the chat server on loopback against three scripted clients, and shuts it down.
import { all, type Coroutine, Done, interval, race, run, scope } from "rouse";
import { type Address, connect, listen, type Socket } from "rouse/io";
import { serve } from "./server.js";

const IDLE_MS = 1500;
const PING_MS = 100;

class Client {
  constructor(
    private readonly name: string,
    private readonly socket: Socket,
  ) {}

  static *join(address: Address, name: string, topic: string): Coroutine<Client> {
    const client = new Client(name, yield* connect(address));
    for (const line of [name, `/join ${topic}`]) {
      yield* client.say(line);
      yield* client.hear();
    }
    return client;
  }

  *say(line: string): Coroutine<void> {
    yield* this.socket.write(`${line}\n`);
  }

  *hear(): Coroutine<void> {
    const line = yield* this.socket.readLine();
    if (line === Done) throw new Error(`The server hung up on ${this.name}.`);
    console.log(`${this.name} hears: ${line}`);
  }
}

await run(
  scope(function* (s) {
    const listener = yield* listen({ port: 0 });
    const { address } = listener;
    const shutdown = new AbortController();
    const server = s.spawn(serve(listener, IDLE_MS, shutdown.signal), { name: "server" });
    console.log(`The server listens on ${address.host}:${address.port}.`);

    const [ada, bob, cyd] = yield* all([
      Client.join(address, "ada", "rust"),
      Client.join(address, "bob", "rust"),
      Client.join(address, "cyd", "games"),
    ]);
    yield* all([ada.say("Is anybody here?"), bob.hear()]);
    yield* all([bob.say("Futures are lazy."), ada.hear()]);

    // Two stay awake, while the third says nothing until the server sends it away.
    const pings = interval(PING_MS).forEach(() => all([ada.say("/ping"), bob.say("/ping")]));
    yield* race([cyd.hear(), pings]);

    shutdown.abort();
    yield* all([ada.hear(), bob.hear(), server]);
    console.log("The server has stopped.");
  }),
);
