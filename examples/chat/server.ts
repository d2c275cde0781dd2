// A chat server. A client sends its name, and then lines: "/join TOPIC", "/ping", or something to say.
import {
  type Coroutine,
  channel,
  Done,
  type Future,
  race,
  type Sender,
  scope,
  sleep,
  TimeoutError,
  timeout,
  whenAborted,
} from "rouse";
import { type Actor, spawnActor } from "rouse/flow";
import type { Listener, Socket } from "rouse/io";

const MAX_LINE_BYTES = 1024;
/** A client that is this many lines behind misses further ones, and holds up nobody else. */
const OUTBOX_LINES = 256;
/** How long a client that is leaving gets to read its last lines. */
const FAREWELL_MS = 1000;

type Outbox = Sender<string>;

/** Who is in which topic. As an actor's state, it needs no lock. */
class Topics {
  readonly #members = new Map<Outbox, string>();

  join(member: Outbox, topic: string): void {
    this.#members.set(member, topic);
    member.trySend(`* You are in #${topic}.`);
  }

  say(speaker: Outbox, name: string, text: string): void {
    const topic = this.#members.get(speaker);
    if (topic === undefined) speaker.trySend("* First /join a topic.");
    for (const [member, theirs] of this.#members) {
      if (theirs === topic && member !== speaker) member.trySend(`[#${topic}] ${name}: ${text}`);
    }
  }

  /** Messages are handled in order, so none for this member comes after this one. */
  leave(member: Outbox, farewell: string): void {
    this.#members.delete(member);
    if (!member.closed) member.trySend(`* ${farewell} Goodbye.`);
    member.close();
  }
}

/** Serves until `stop` aborts, and ends once every client has had its goodbye. */
export function serve(listener: Listener, idleMs: number, stop: AbortSignal): Future<void> {
  return scope(function* (server) {
    const topics = spawnActor(() => new Topics(), { on: server, name: "topics" });
    yield* scope(function* (clients) {
      const accepting = listener.forEach((socket) => {
        clients.spawn(attend(socket, topics, idleMs, stop), { name: "client" });
      });
      // Dropping the loser closes the listener.
      yield* race([accepting, whenAborted(stop)]);
    });
    topics.stop();
  });
}

/** One connection. Whatever goes wrong with it ends here. */
function* attend(socket: Socket, topics: Actor<Topics>, idleMs: number, stop: AbortSignal): Coroutine<void> {
  using _ = socket;
  const [outbox, lines] = channel<string>(OUTBOX_LINES);
  const deliver = lines.forEach((line) => socket.write(`${line}\n`)).andThen(() => socket.close());
  function* converseAndLeave(): Coroutine<void> {
    const closing = whenAborted(stop).map(() => "The server is closing.");
    const farewell = yield* race([closing, converse(socket, outbox, topics, idleMs)]);
    yield* topics.tell("leave", outbox, farewell);
    yield* sleep(FAREWELL_MS);
  }
  try {
    yield* race([deliver, converseAndLeave]);
  } catch {
    yield* topics.tell("leave", outbox, "The connection has failed.");
  }
}

/** Reads a client's lines, and says why it stopped. */
function* converse(socket: Socket, outbox: Outbox, topics: Actor<Topics>, idleMs: number): Coroutine<string> {
  // A read that times out loses nothing, so this could as well warn the client and read on.
  const next = () => timeout(idleMs, socket.readLine({ maxBytes: MAX_LINE_BYTES }));
  try {
    const name = yield* next();
    if (name === Done) return "You gave no name.";
    yield* outbox.send(`* Welcome, ${name}.`);
    for (let line = yield* next(); line !== Done; line = yield* next()) {
      if (line.startsWith("/join ")) yield* topics.tell("join", outbox, line.slice("/join ".length));
      else if (line !== "/ping") yield* topics.tell("say", outbox, name, line);
    }
    return "You have left.";
  } catch (error) {
    if (error instanceof TimeoutError) return "You have been idle for too long.";
    if (error instanceof RangeError) return "That line is too long.";
    throw error;
  }
}
