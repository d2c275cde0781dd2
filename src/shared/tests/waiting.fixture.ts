// The work that the tests of waiting give to other threads. Each export runs as a job of a pool, and on a plain Worker.
import { type Coroutine, Done, type Future, Pending, pollFn, race, yieldNow } from "rouse";
import type {
  SharedBarrier,
  SharedChannel,
  SharedCondvar,
  SharedMutex,
  SharedOnce,
  SharedSemaphore,
  SpinLock,
} from "rouse/shared";

/** Plain shared memory, which only the primitive under test keeps from racing. */
export type Cells = Int32Array<SharedArrayBuffer>;

/** With futures, with futures that are dropped at random and begun again, or with the `…Sync` methods. */
export type Style = "waiting" | "cancelling" | "blocking";

const GaveUp = Symbol("gave up");

let seed = 1;

function giveUpSoon(): Future<typeof GaveUp> {
  seed = (seed * 48_271) % 2_147_483_647;
  let polls = seed % 4;
  return pollFn((ctx) => {
    if (polls-- === 0) return GaveUp;
    ctx.waker.wake();
    return Pending;
  });
}

function* perform<T>(style: Style, make: () => Future<T>, block: () => T): Coroutine<T> {
  if (style === "blocking") return block();
  for (let tries = style === "cancelling" ? 3 : 0; tries > 0; tries--) {
    const result = yield* race([make(), giveUpSoon()]);
    if (result !== GaveUp) return result as T;
  }
  return yield* make();
}

/** Lets other tasks in. A thread that blocks has none. */
function* pause(style: Style): Coroutine<void> {
  if (style !== "blocking") yield* yieldNow();
}

/** Adds to `cells[0]` in two steps. */
export function* count(style: Style, lock: SharedMutex | SpinLock, cells: Cells, times: number) {
  for (let i = 0; i < times; i++) {
    using _guard = yield* perform(
      style,
      () => lock.lock(),
      () => lock.lockSync(),
    );
    const before = cells[0];
    yield* pause(style);
    cells[0] = before + 1;
  }
}

/** Takes one to three permits again and again, and returns the most that it saw in use. */
export function* crowd(style: Style, semaphore: SharedSemaphore, cells: Cells, times: number) {
  let most = 0;
  for (let i = 0; i < times; i++) {
    const wanted = 1 + (i % 3);
    using _guard = yield* perform(
      style,
      () => semaphore.acquire(wanted),
      () => semaphore.acquireSync(wanted),
    );
    most = Math.max(most, Atomics.add(cells, 0, wanted) + wanted);
    yield* pause(style);
    Atomics.sub(cells, 0, wanted);
  }
  return most;
}

/** Sends numbers from `first` on, until `end` or a close. Returns the first that it did not send. */
export function* produce(
  style: Style,
  channel: SharedChannel<{ n: number; text: string }>,
  first: number,
  end: number,
) {
  let n = first;
  try {
    for (; n < end; n++) {
      const message = { n, text: `${n}`.repeat(n % 30) };
      yield* perform(
        style,
        () => channel.send(message),
        () => channel.sendSync(message),
      );
    }
  } catch (error) {
    if ((error as Error).name !== "ChannelClosedError") throw error;
  }
  return n;
}

/** Returns the numbers that came before `Done`. */
export function* consume(style: Style, channel: SharedChannel<{ n: number; text: string }>) {
  const numbers: number[] = [];
  for (;;) {
    const message = yield* perform(
      style,
      () => channel.recv(),
      () => channel.recvSync(),
    );
    if (message === Done) break;
    if (message.text !== `${message.n}`.repeat(message.n % 30)) throw new Error("A message was torn");
    numbers.push(message.n);
  }
  if (channel.tryRecv() !== Done) throw new Error("Something came after Done");
  return numbers;
}

/** Adds one to `cells[0]` whenever that, modulo `of`, is `me`. A lost notification stops everybody. */
export function* takeTurns(
  style: Style,
  { mutex, condvar, cells }: { mutex: SharedMutex; condvar: SharedCondvar; cells: Cells },
  me: number,
  of: number,
  times: number,
) {
  while (times > 0) {
    using guard = yield* perform(
      style,
      () => mutex.lock(),
      () => mutex.lockSync(),
    );
    if (cells[0] % of === me) {
      cells[0]++;
      times--;
      condvar.notifyAll();
    } else if (style === "blocking") condvar.waitSync(guard);
    else if (style === "waiting" || (yield* race([condvar.wait(guard), giveUpSoon()])) === GaveUp) {
      using again = guard.held ? guard : yield* mutex.lock();
      if (cells[0] % of !== me) yield* condvar.wait(again);
    }
  }
}

/** Counts itself into `cells[round]` before each round, and returns how many rounds it led. */
export function* march(style: Style, barrier: SharedBarrier, cells: Cells, parties: number) {
  let led = 0;
  for (let round = 0; round < cells.length; round++) {
    Atomics.add(cells, round, 1);
    // A wait that is dropped after its round has filled has passed, so this style gives up only what a ticket can redo.
    const ticket = style === "cancelling" ? barrier.arrive() : undefined;
    const wait = () => (ticket === undefined ? barrier.wait() : barrier.waitFor(ticket));
    if ((yield* perform(style, wait, () => barrier.waitSync())).isLeader) led++;
    if (cells[round] !== parties) throw new Error("A round passed before it was full");
  }
  return led;
}

/** Goes through `onces`. Each one's first initialiser fails, and its cell counts them all. Returns how many it won. */
export function* initialise(style: Style, onces: SharedOnce[], cells: Cells) {
  let won = 0;
  for (let i = 0; i < onces.length; ) {
    const init = () => {
      if (cells[i]++ === 0) throw new RangeError("meant");
    };
    const slowly = () => yieldNow().map(init);
    try {
      if (
        yield* perform(
          style,
          () => onces[i].run(slowly),
          () => onces[i].runSync(init),
        )
      )
        won++;
      if (cells[i++] !== 2) throw new Error("It came through without exactly one finished initialiser");
    } catch (error) {
      if (!(error instanceof RangeError)) throw error;
    }
  }
  return won;
}
