// Random operations on one channel, polled by hand, so that a drop can come between a grant and the next poll.

import assert from "node:assert/strict";
import fc from "fast-check";
import { ChannelClosedError, type Context, channel, Done, Empty, type Future, Pending, type SendPermit } from "rouse";
import { Wakes } from "../../../runtime/executor/tests/probe.fixture.js";
import { test } from "../../../runtime/testing/tests/harness.fixture.js";

interface Wait {
  side: "sender" | "receiver";
  future: Future<unknown>;
  /** That of the latest poll. */
  waker: Wakes;
}

/** A channel, beside a plain array of what it should hold. */
class Model {
  readonly tx;
  readonly rx;
  readonly held: number[] = [];
  readonly permits: SendPermit<number>[] = [];
  /** In the order of their first polls. */
  waits: Wait[] = [];
  closed = false;
  grantsDropped = 0;
  private nextMessage = 0;

  constructor(readonly capacity: number) {
    [this.tx, this.rx] = channel<number>(capacity);
  }

  get room(): number {
    return this.capacity - this.held.length - this.permits.length;
  }

  get woken(): Wait[] {
    return this.waits.filter(({ waker }) => waker.count > 0);
  }

  /** What the channel has promised to the waiters that it has woken. */
  claims(side: Wait["side"]): number {
    return this.woken.filter((wait) => wait.side === side).length;
  }

  readonly moves = {
    send: () => {
      const message = this.nextMessage++;
      this.begin(
        "sender",
        this.tx.send(message).map(() => this.sent(message)),
      );
    },
    reserve: () =>
      this.begin(
        "sender",
        this.tx.reserve().map((permit) => this.permits.push(permit)),
      ),
    recv: () =>
      this.begin(
        "receiver",
        this.rx.recv().map((got) => this.received(got === Done ? got : [got])),
      ),
    recvMany: (n: number) =>
      this.begin(
        "receiver",
        this.rx.recvMany(1 + (n % 3)).map((got) => this.received(got, 1 + (n % 3))),
      ),
    trySend: () =>
      this.unlessClosed(() => {
        const expected = this.room > this.claims("sender");
        assert.equal(this.tx.trySend(this.nextMessage), expected);
        if (expected) this.sent(this.nextMessage++);
      }),
    tryRecv: () => {
      const unclaimed = this.held.length > this.claims("receiver");
      const got = this.rx.tryRecv();
      if (unclaimed) this.received([got]);
      else assert.equal(got, this.closed && this.held.length === 0 ? Done : Empty);
    },
    usePermit: () =>
      this.unlessClosed(() => {
        if (this.permits.length === 0) return;
        this.permits.pop()!.send(this.nextMessage);
        this.sent(this.nextMessage++);
      }),
    release: () => this.permits.pop()?.release(),
    poll: (n: number) => this.poll(pick(this.waits, n)),
    pollWoken: (n: number) => this.poll(pick(this.woken, n)),
    drop: (n: number) => this.drop(pick(this.waits, n)),
    dropWoken: (n: number) => this.drop(pick(this.woken, n)),
    close: (n: number) => {
      if (n % 4 > 0) return;
      this.closed = true;
      this.tx.close();
    },
  };

  private sent(message: number): void {
    assert.ok(!this.closed);
    this.held.push(message);
  }

  private received(got: unknown, limit = 1): void {
    if (got === Done) assert.ok(this.closed && this.held.length === 0);
    else assert.deepEqual(got, this.held.splice(0, Math.min(limit, (got as unknown[]).length)));
  }

  private unlessClosed(action: () => void): void {
    try {
      action();
    } catch (error) {
      if (!(this.closed && error instanceof ChannelClosedError)) throw error;
    }
  }

  private begin(side: Wait["side"], future: Future<unknown>): void {
    const wait = { side, future, waker: new Wakes() };
    this.waits.push(wait);
    this.poll(wait);
  }

  private poll(wait: Wait | undefined): void {
    if (wait === undefined) return;
    const wasWoken = wait.waker.count > 0;
    let pending = false;
    wait.waker = new Wakes();
    this.unlessClosed(() => {
      pending = wait.future.poll({ waker: wait.waker } as unknown as Context) === Pending;
    });
    assert.ok(!(pending && wasWoken), "another took what a waiter was woken for");
    if (!pending) this.waits = this.waits.filter((other) => other !== wait);
  }

  drop(wait: Wait | undefined): void {
    if (wait === undefined) return;
    if (wait.waker.count > 0 && !this.closed) this.grantsDropped++;
    this.waits = this.waits.filter((other) => other !== wait);
    wait.future.drop();
  }

  /** Exactly those are woken who can go on, and they are the longest waiters. */
  check(): void {
    assert.ok(this.room >= 0 && this.rx.size === this.held.length);
    const served = {
      sender: this.closed ? Infinity : this.room,
      receiver: this.closed && this.held.length === 0 ? Infinity : this.held.length,
    };
    for (const { side, waker } of this.waits) assert.equal(waker.count > 0, served[side]-- > 0, `a ${side}'s wake`);
  }
}

const pick = <T>(items: T[], n: number): T | undefined => items[n % items.length];

test("whatever is dropped and when, a channel loses, doubles and reorders no message, room or wake", () => {
  const names = Object.keys(new Model(1).moves) as (keyof Model["moves"])[];
  const moves = fc.array(fc.tuple(fc.constantFrom(...names), fc.nat(11)), { maxLength: 80, size: "max" });
  let grantsDropped = 0;
  const property = fc.property(fc.constantFrom(1, 1, 2, 3, Infinity), moves, (capacity, moves) => {
    const model = new Model(capacity);
    const make = (name: keyof Model["moves"], n = 0) => {
      model.moves[name](n);
      model.check();
    };
    for (const [name, n] of moves) make(name, n);
    grantsDropped += model.grantsDropped;
    while (model.waits.length > 0) make("drop");
    while (model.permits.length > 0) make("release");
    while (model.held.length > 0) make("tryRecv");
    for (let i = 0; i < 4; i++) make("trySend");
  });
  fc.assert(property, { seed: 1, numRuns: 1500 });
  assert.ok(grantsDropped > 500, `only ${grantsDropped} waits were dropped after a grant`);
});

test.run();
