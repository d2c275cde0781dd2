// Mistakes planted in SharedBroadcast.
import type { Fault } from "../scenario.js";

export const faults: Fault[] = [
  {
    name: "broadcast/checked-before-copying",
    file: "src/shared/queue/broadcast-ring.js",
    find: "return Atomics.compareExchange(words, slot, entry, entry) === entry ? copy : undefined;",
    replace:
      "return Atomics.compareExchange(words, slot, entry, entry) === entry ? cells.slice(start, start + length) : undefined;",
    caughtBy: "broadcast/overrun",
  },
  {
    name: "broadcast/store-for-swap",
    file: "src/shared/queue/broadcast-ring.js",
    find: "if (Atomics.compareExchange(words, slot, entry, this.lap(tail) | cell) !== entry) continue;",
    replace: "Atomics.store(words, slot, this.lap(tail) | cell);",
    caughtBy: "broadcast/two-senders",
  },
  {
    name: "broadcast/no-helping",
    file: "src/shared/queue/broadcast-ring.js",
    find: "this.lap(tail - this.size)) this.moveTail(tail);",
    replace: "this.lap(tail - this.size)) continue;",
    caughtBy: "broadcast/sender-dies",
  },
  {
    name: "broadcast/close-overlooked",
    file: "src/shared/queue/broadcast-ring.js",
    find: "return found !== (tail | CLOSED);",
    replace: "return true;",
    caughtBy: "broadcast/close-races",
  },
  {
    name: "broadcast/start-read-too-early",
    file: "src/shared/queue/broadcast-ring.js",
    find: "pass < 2",
    replace: "pass < 1",
    caughtBy: "broadcast/late-subscriber",
  },
  {
    name: "broadcast/owner-read-before-tail",
    file: "src/shared/queue/broadcast-ring.js",
    find: "const cursor = Atomics.load(words, seat + CURSOR); const tail = Atomics.load(words, TAIL); // Looked at last: a later owner then starts at or after this tail, so the swap below cannot take its message. if (Atomics.load(words, seat + OWNER) !== ownerOf(id))",
    replace:
      "const owner = Atomics.load(words, seat + OWNER); const cursor = Atomics.load(words, seat + CURSOR); const tail = Atomics.load(words, TAIL); if (owner !== ownerOf(id))",
    caughtBy: "broadcast/seat-reused",
  },
  {
    name: "broadcast/leaves-without-waking",
    file: "src/shared/broadcast.js",
    find: "this.ring.unsubscribe(this.id); this.room.notify();",
    replace: "this.ring.unsubscribe(this.id);",
    caughtBy: "broadcast/subscriber-dies",
  },
  {
    name: "broadcast/cell-freed-in-silence",
    file: "src/shared/broadcast.js",
    find: "this.#room.cellReturned();",
    replace: "",
    caughtBy: "broadcast/cells-run-out",
  },
  {
    name: "broadcast/unused-cell-in-silence",
    file: "src/shared/broadcast.js",
    find: "this.#room.cellReturned();",
    replace: "if (sent) this.#room.cellReturned();",
    caughtBy: "broadcast/cell-given-back",
  },
  {
    name: "room/no-second-look",
    file: "src/shared/wake/room.js",
    find: "return cells.acquire();",
    replace: "return cell;",
    caughtBy: "broadcast/cells-run-out",
  },
];
