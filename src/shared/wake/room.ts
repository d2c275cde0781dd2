// The event count on which the senders of a channel or a broadcast wait.
//
// A sender writes its message into a free cell before it knows whether there is room for it. So while many threads are
// in a send, another can find room but no free cell, and then has to be woken when a sender gives a cell back. A sender
// cannot simply notify each time: one that gives its cell back for lack of room would wake itself for ever.
//
// Why no wake-up is lost. A sender that finds no cell sets a flag, and looks once more. Whoever gives a cell back reads
// the flag afterwards. So either the second look finds that cell, or the flag is read after it was set. If it is clear
// again by then, another thread has cleared it, and a thread that clears the flag notifies next. The waiter read the
// event count before it set the flag, so that notification wakes it.

import type { Region } from "../region.js";
import { EventCount } from "./event-count.js";
import { LocalEventCount } from "./local-waiters.js";

const CELL_WANTED = EventCount.WORDS;

/** The senders' event count, with the flag that says that one of them has found no free cell. */
export class Room extends LocalEventCount {
  private readonly line: Int32Array;

  constructor(region: Region, line: number) {
    super(region, line);
    this.line = region.line(line);
  }

  /** One of the free `cells`. Or else -1, and then the next `cellReturned` notifies. */
  acquire(cells: { acquire(): number }): number {
    const cell = cells.acquire();
    if (cell >= 0) return cell;
    Atomics.store(this.line, CELL_WANTED, 1);
    return cells.acquire();
  }

  /** A sender has made a cell free. */
  cellReturned(): void {
    if (Atomics.load(this.line, CELL_WANTED) === 0) return;
    Atomics.store(this.line, CELL_WANTED, 0);
    this.notify();
  }
}
