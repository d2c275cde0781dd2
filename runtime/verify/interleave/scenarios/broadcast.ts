// Every subscriber of a SharedBroadcast gets whole messages in one order, or learns how many it missed.
import { deepStrictEqual, ok } from "node:assert";
import { SharedBroadcast, type SharedSubscription } from "../../../../src/shared/broadcast.js";
import { SPARE_CELLS } from "../../../../src/shared/queue/cell-queue.js";
import { blockOn, ChannelClosedError, Done, Empty, LaggedError } from "../../../index.js";
import { type Outcome, type Scenario, scenario, type Thread } from "../scenario.js";

type Broadcast = SharedBroadcast<number>;
type Subscription = SharedSubscription<number>;
/** `subscriptions` were made before any thread began. */
type Part = (broadcast: Broadcast, subscriptions: Subscription[], thread: Thread) => unknown;
/** Judges what each of those got: from the threads, and then what was left. A missed message is `null`. */
type Judge = (got: Got[], outcome: Outcome) => void;
type Got = (number | null)[];

function receive(recv: () => number | typeof Done | typeof Empty): Got {
  try {
    const message = recv();
    return message === Done || message === Empty ? [] : [message];
  } catch (error) {
    if (error instanceof LaggedError) return new Array(error.missed).fill(null);
    throw error;
  }
}

function rest(subscription: Subscription): Got {
  const got = receive(() => subscription.tryRecv());
  return got.length === 0 ? got : got.concat(rest(subscription));
}

/** Returns the messages that were accepted. */
function sends(how: "sendSync" | "forceSend" | "send", ...messages: number[]): Part {
  return (broadcast) =>
    messages.filter((message) => {
      try {
        if (how === "send") blockOn(broadcast.send(message));
        else broadcast[how](message);
        return true;
      } catch (error) {
        if (error instanceof ChannelClosedError) return false;
        throw error;
      }
    });
}

function receives(index: number, how: "recvSync" | "tryRecv" | "recv", count: number): Part {
  return (_, subscriptions, thread) => {
    const subscription = subscriptions[index];
    const recv = () => (how === "recv" ? blockOn(subscription.recv()) : subscription[how]());
    for (let i = 0; i < count; i++) thread.note([index, receive(recv)]);
  };
}

/** `spareCells` is how many are left for the senders. With one for each thread but one, cells are soon used again. */
type Options = Partial<Scenario> & { spareCells?: number };

function on(name: string, subscribers: number, parts: Part[], judge: Judge, options: Options = {}): Scenario {
  const { spareCells = parts.length - 1 } = options;
  type Shared = { buffer: SharedArrayBuffer; ids: number[] };
  const open = ({ buffer, ids }: Shared): [Broadcast, Subscription[]] => {
    const broadcast = SharedBroadcast.from<number>(buffer);
    return [broadcast, ids.map((id) => broadcast.subscription(id))];
  };
  return scenario<Shared>({
    ...options,
    name: `broadcast/${name}`,
    setup() {
      const broadcast = new SharedBroadcast<number>(1, { messageBytes: 8 });
      // The positions wrap at once.
      broadcast.ring.initialize(2 ** 31 - 1);
      for (let spare = SPARE_CELLS; spare > spareCells; spare--) broadcast.ring.acquire();
      return { buffer: broadcast.buffer, ids: Array.from({ length: subscribers }, () => broadcast.subscribe().id) };
    },
    threads: parts.map((part) => (shared, thread) => part(...open(shared), thread)),
    check(shared, outcome) {
      const notes = outcome.notes as [number, Got][];
      const noted = (index: number): Got => notes.flatMap(([by, got]) => (by === index ? got : []));
      judge(
        open(shared)[1].map((subscription, index) => noted(index).concat(rest(subscription))),
        outcome,
      );
    },
  });
}

const all =
  (...messages: number[]): Judge =>
  (got) => {
    for (const each of got) deepStrictEqual(each, got[0]);
    deepStrictEqual([...got[0]].sort(), messages);
  };
const accepted: Judge = ([got], { results }) => deepStrictEqual(got, results[0]);
const wholeOrMissed: Judge = ([got]) => {
  deepStrictEqual(got.length, 3);
  ok(
    got.every((message, i) => message === null || message === i + 1),
    `got ${got}`,
  );
};
const nothingElse: Judge = () => {};

const triesToSend: Part = (broadcast) => broadcast.trySend(3);
const closes: Part = (broadcast) => broadcast.close();
const leaves: Part = (_, [subscription]) => subscription.close();
const leavesFor: Part = (_, [subscription], thread) => {
  thread.join(1);
  subscription.close();
};
/** It must miss nothing from its first message on, and so its receive may not throw. */
const joinsLate: Part = (broadcast, _, thread) => {
  const subscription = broadcast.subscribe();
  subscription.tryRecv();
  thread.pause();
  subscription.tryRecv();
  subscription.close();
};
/** Takes the seat of subscriber 0, which another thread is still reading. */
const takesOver: Part = (broadcast, [old]) => {
  old.close();
  const subscription = broadcast.subscribe();
  broadcast.forceSend(1);
  deepStrictEqual(subscription.tryRecv(), 1);
};

// biome-ignore format: one scenario to a line
export const scenarios = [
  on("one-order", 2, [sends("sendSync", 1), sends("sendSync", 2), receives(0, "recvSync", 2), receives(1, "recvSync", 2)], all(1, 2), { bound: 1 }),
  on("two-senders", 1, [sends("sendSync", 1), sends("sendSync", 2), receives(0, "recvSync", 2)], all(1, 2)),
  on("futures", 1, [sends("send", 1, 2), receives(0, "recv", 2)], all(1, 2)),
  on("cells-run-out", 0, [sends("sendSync", 1), sends("sendSync", 2), sends("send", 3)], nothingElse, { spareCells: 1 }),
  on("cell-given-back", 1, [sends("sendSync", 1, 2), receives(0, "recvSync", 1), triesToSend, leavesFor], nothingElse, { spareCells: 1, bound: 1 }),
  on("overrun", 1, [sends("forceSend", 1, 2, 3), receives(0, "tryRecv", 2)], wholeOrMissed, { switchAfterWrites: true }),
  on("close-races", 1, [sends("sendSync", 1, 2), receives(0, "recvSync", 3), closes], accepted),
  on("late-subscriber", 0, [sends("sendSync", 1, 2, 3), joinsLate], nothingElse),
  on("leaving-wakes", 1, [sends("sendSync", 1, 2, 3), receives(0, "recvSync", 4), leaves], nothingElse),
  on("seat-reused", 1, [receives(0, "tryRecv", 1), takesOver], ([got]) => deepStrictEqual(got, [])),
  on("subscriber-dies", 1, [sends("sendSync", 1, 2, 3), receives(0, "recvSync", 1), leavesFor], nothingElse, { mortal: [1], bound: 1 }),
  on("sender-dies", 1, [sends("forceSend", 1), sends("forceSend", 2), receives(0, "recvSync", 1)], ([got]) => ok(got.length > 0), { mortal: [0], bound: 1 }),
];
