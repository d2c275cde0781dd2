// A SharedChannel behaves like an array that can be closed, and nobody who waits on it is forgotten.
import { deepStrictEqual } from "node:assert";
import { SharedChannel } from "../../../../src/shared/channel.js";
import { HEADER_BYTES, LINE_BYTES } from "../../../../src/shared/memory.js";
import { CellQueue, SPARE_CELLS } from "../../../../src/shared/queue/cell-queue.js";
import { blockOn, ChannelClosedError, Done, Empty } from "../../../index.js";
import { checkLinearizable, type Model, thenDrain } from "../linearize.js";
import { type Scenario, scenario, type Thread } from "../scenario.js";

type Channel = SharedChannel<number>;
type Part = (channel: Channel, thread: Thread) => unknown;

const CAPACITY = 1;

const closableArray: Model<{ items: unknown[]; closed: boolean }> = (state, { name, argument }) => {
  const { items, closed } = state;
  if (name === "close") return [undefined, { items, closed: true }];
  if (name === "recv") return [items[0] ?? (closed ? "done" : "empty"), { items: items.slice(1), closed }];
  if (closed) return ["closed", state];
  return items.length < CAPACITY ? [true, { items: [...items, argument], closed }] : [false, state];
};

function recordable(message: unknown): unknown {
  return message === Done ? "done" : message === Empty ? "empty" : message;
}

/** How a thread uses the channel: without waiting, by blocking, or with futures. */
interface Manner {
  send(channel: Channel, value: number): unknown;
  recv(channel: Channel): unknown;
}

const trying: Manner = { send: (channel, value) => channel.trySend(value), recv: (channel) => channel.tryRecv() };
const blocking: Manner = { send: (channel, value) => channel.sendSync(value), recv: (channel) => channel.recvSync() };
const polling: Manner = {
  send: (channel, value) => blockOn(channel.send(value)),
  recv: (channel) => blockOn(channel.recv()),
};

function send(manner: Manner, channel: Channel, value: number): unknown {
  try {
    return manner.send(channel, value) ?? true;
  } catch (error) {
    if (error instanceof ChannelClosedError) return "closed";
    throw error;
  }
}

/** A number is sent. */
function does(manner: Manner, ...script: (number | "recv" | "close")[]): Part {
  return (channel, thread) => {
    for (const step of script) {
      if (step === "close") thread.call(step, undefined, () => channel.close());
      else if (step === "recv") thread.call(step, undefined, () => recordable(manner.recv(channel)));
      else thread.call("send", step, () => send(manner, channel, step));
    }
  };
}

function linearizable(name: string, parts: Part[], options: Partial<Scenario> = {}): Scenario {
  return scenario<SharedArrayBuffer>({
    ...options,
    name,
    setup: () => new SharedChannel(CAPACITY, { messageBytes: 32 }).buffer,
    threads: parts.map((part) => (buffer, thread) => part(SharedChannel.from(buffer), thread)),
    check(buffer, { history }) {
      const channel = SharedChannel.from(buffer);
      const calls = thenDrain(history, "recv", () => recordable(channel.tryRecv()), ["done", "empty"]);
      checkLinearizable(calls, closableArray, { items: [], closed: false });
      if (history.some(({ name, end }) => name === "close" && end < Infinity)) deepStrictEqual(channel.closed, true);
    },
  });
}

const closeAfterFirst: Part = (channel, thread) => {
  thread.join(0);
  does(trying, "close")(channel, thread);
};

/** The cells of a channel, which come after its two event counts. */
const cellsOf = (buffer: SharedArrayBuffer): CellQueue =>
  new CellQueue(buffer, HEADER_BYTES + 2 * LINE_BYTES, CAPACITY);

/** The channel begins full, with one spare cell. The last thread's send must end, whoever holds the cells meanwhile. */
const cellsRunOut = scenario<SharedArrayBuffer>({
  name: "channel/cells-run-out",
  setup() {
    const channel = new SharedChannel(CAPACITY, { messageBytes: 32 });
    channel.trySend(1);
    for (let spare = SPARE_CELLS; spare > 1; spare--) cellsOf(channel.buffer).acquire();
    return channel.buffer;
  },
  threads: [
    (buffer) => {
      const channel = SharedChannel.from(buffer);
      if (channel.trySend(2)) channel.tryRecv();
    },
    (buffer) => {
      SharedChannel.from(buffer).tryRecv();
      // It keeps this cell, as a sender that dies does.
      cellsOf(buffer).acquire();
    },
    (buffer) => SharedChannel.from(buffer).sendSync(3),
  ],
});

// biome-ignore format: one scenario to a line
export const scenarios = [
  linearizable("channel/blocking", [does(blocking, 1, 2), does(blocking, "recv", "recv")], { switchAfterWrites: true }),
  linearizable("channel/futures", [does(polling, 1, 2), does(polling, "recv", "recv")]),
  linearizable("channel/close-races", [does(trying, 1, 2), does(trying, "recv", "recv"), does(trying, "close")]),
  linearizable("channel/close-wakes-senders", [does(blocking, 1, 2), does(polling, 3), does(trying, "close")]),
  linearizable("channel/close-wakes-receivers", [does(blocking, "recv"), does(polling, "recv"), does(trying, 1, "close")]),
  linearizable("channel/frozen", [does(trying, 1, "recv"), does(trying, "recv", 2), does(trying, "close")], { mortal: [0, 1, 2], bound: 1 }),
  linearizable("channel/sender-dies", [does(blocking, 1), does(blocking, "recv", "recv"), closeAfterFirst], { mortal: [0], bound: 1 }),
  cellsRunOut,
];
