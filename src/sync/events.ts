// Waits for the events of an `EventTarget`, or of any emitter that has `on` and `off`.

import { current } from "../future/current.js";
import { track } from "../future/debug-hooks.js";
import { waitsOn } from "../future/describe.js";
import { Future } from "../future/future.js";
import { type Context, Pending, type Poll } from "../future/poll.js";
import { Done } from "../stream/items.js";
import { Stream } from "../stream/stream.js";
import type { Joiner } from "../task/handle.js";
import type { ParentTask } from "../task/spawn.js";
import { checkCount, show } from "../util/checks.js";
import { checkOptions } from "../util/options.js";
import { type BroadcastReceiver, type BroadcastSender, broadcast } from "./broadcast.js";
import { LaggedError } from "./errors.js";
import type { EventOf, EventSource } from "./event-types.js";

/** Options of `events`. */
export interface EventsOptions {
  /** How many events may wait to be read. Beyond that, the oldest are discarded. Default: 1,024. */
  capacity?: number;
  /** Whether the reader is then told, by a `LaggedError`. Default: `"throw"`. */
  overflow?: "throw" | "ignore";
}

/** Adds `listener`, and returns what removes it. */
type Subscribe = (listener: (event: unknown) => void) => () => void;

function subscriberOf(target: EventSource, type: string | symbol, who: string): Subscribe {
  if (typeof type !== "string" && typeof type !== "symbol") {
    throw new TypeError(`${who}: type must be the name of an event, such as "click", not ${show(type)}.`);
  }
  const call = (method: string, listener: unknown): void => Reflect.get(target, method).call(target, type, listener);
  const has = (...methods: string[]): boolean => methods.every((name) => typeof Object(target)[name] === "function");
  const isEmitter = has("on", "off");
  if (!isEmitter && !has("addEventListener", "removeEventListener")) {
    throw new TypeError(`${who} takes an EventTarget, or an emitter with on and off, not ${show(target)}.`);
  }
  return (onEvent) => {
    const listener = (...args: unknown[]): void => onEvent(isEmitter ? args : args[0]);
    call(isEmitter ? "on" : "addEventListener", listener);
    return () => call(isEmitter ? "off" : "removeEventListener", listener);
  };
}

class Events<T> extends Stream<T> {
  private readonly sender: BroadcastSender<T>;
  private readonly receiver: BroadcastReceiver<T>;
  private unsubscribe: (() => void) | undefined = undefined;
  /** Whether an operator reads it. To one a failure is the end, and it drops nothing that has ended. */
  private endsAtFailure = false;
  /** The tasks that have read it and have not ended. One that is cancelled in `next()` does not drop the stream. */
  private readonly readers = new Map<ParentTask, Joiner>();

  constructor(
    private readonly subscribe: Subscribe,
    private readonly what: string,
    capacity: number,
    private readonly ignoresOverflow: boolean,
  ) {
    super();
    [this.sender, this.receiver] = broadcast<T>(capacity);
  }

  pollNext(ctx: Context): Poll<T | typeof Done> {
    if (this.sender.closed) return Done;
    this.addReader(current.task as ParentTask | undefined);
    // An emitter may go on to call a listener that has been removed meanwhile.
    this.unsubscribe ??= this.subscribe((event) => this.sender.closed || this.sender.send(event as T));
    try {
      return this.receiver.pollNext(ctx);
    } catch (error) {
      if (this.ignoresOverflow && error instanceof LaggedError) return this.receiver.pollNext(ctx);
      if (this.endsAtFailure) this.stopListening();
      throw error;
    }
  }

  override cursor(): this {
    this.endsAtFailure = true;
    return this;
  }

  override cancelNext(): void {
    this.receiver.cancelNext();
  }

  override drop(): void {
    this.sender.close();
    this.cancelNext();
    for (const task of this.readers.keys()) this.removeReader(task);
    this.stopListening();
  }

  private addReader(task: ParentTask | undefined): void {
    if (task !== undefined && !this.readers.has(task))
      this.readers.set(task, task.addJoiner({ wake: () => this.removeReader(task) }));
  }

  private removeReader(task: ParentTask): void {
    task.removeJoiner(this.readers.get(task) as Joiner);
    this.readers.delete(task);
    if (this.readers.size === 0) this.stopListening();
  }

  private stopListening(): void {
    this.unsubscribe?.();
    this.unsubscribe = undefined;
  }

  [waitsOn](): string {
    return this.what;
  }
}

class NextEvent<T> extends Future<T> {
  private arrived: { event: T } | undefined = undefined;
  private waker: Context["waker"] | undefined = undefined;
  private unsubscribe: (() => void) | undefined = undefined;

  constructor(
    private readonly subscribe: Subscribe,
    private readonly what: string,
  ) {
    super();
  }

  poll(ctx: Context): Poll<T> {
    if (this.arrived === undefined) {
      this.waker = ctx.waker;
      this.unsubscribe ??= this.subscribe((event) => this.onEvent(event as T));
    }
    if (this.arrived === undefined) return Pending;
    // An emitter may have called the listener as it was added.
    this.drop();
    return this.arrived.event;
  }

  private onEvent(event: T): void {
    const { waker } = this;
    this.arrived ??= { event };
    this.drop();
    waker?.wake();
  }

  override drop(): void {
    this.unsubscribe?.();
    this.unsubscribe = this.waker = undefined;
  }

  [waitsOn](): string {
    return this.what;
  }
}

const describe = (type: string | symbol): string => `the event ${show(type)}`;

/**
 * Waits for the first event of this type after its first poll. An `EventTarget` gives the event, and an emitter an array
 * of the arguments. Not cancel-safe: a drop removes the listener, and discards an event that has just come.
 */
export function nextEvent<Target extends EventSource, Type extends string | symbol>(
  target: Target,
  type: Type,
): Future<EventOf<Target, Type>> {
  return track("nextEvent", new NextEvent(subscriberOf(target, type, "nextEvent"), describe(type)));
}

/**
 * The events of this type from its first poll on, as `nextEvent` gives them. It listens until it is dropped, or every
 * task that has read it has ended. Its `next()` is cancel-safe.
 */
export function events<Target extends EventSource, Type extends string | symbol>(
  target: Target,
  type: Type,
  options: EventsOptions = {},
): Stream<EventOf<Target, Type>> {
  const { capacity = 1024, overflow = "throw" } = checkOptions(options, "events(target, type, { capacity: 16 })", [
    "capacity",
    "overflow",
  ]);
  if (overflow !== "throw" && overflow !== "ignore") {
    throw new RangeError(`events: overflow must be "throw" or "ignore", not ${show(overflow)}.`);
  }
  const subscribe = subscriberOf(target, type, "events");
  return new Events(subscribe, describe(type), checkCount(capacity, "events: capacity", 1), overflow === "ignore");
}
