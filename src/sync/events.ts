// Waits for the events of an `EventTarget`, or of any emitter that has `on` and `off`.

import { current } from "../future/current.js";
import { track } from "../future/debug-hooks.js";
import { waitsOn } from "../future/describe.js";
import type { Future } from "../future/future.js";
import { type Context, Pending, type Poll, type Pollable } from "../future/poll.js";
import { Done } from "../stream/items.js";
import { type Listen, listening } from "../stream/listening.js";
import { Stream } from "../stream/stream.js";
import type { Joiner } from "../task/handle.js";
import type { Task } from "../task/task.js";
import { checkCount, checkFlag, show } from "../util/checks.js";
import { checkOptions } from "../util/options.js";
import { type BroadcastReceiver, type BroadcastSender, broadcast } from "./broadcast.js";
import { LaggedError } from "./errors.js";
import type { EventOf, EventSource } from "./event-types.js";

/** Options of `nextEvent`. */
export interface NextEventOptions {
  /** Whether an `"error"` event of the target is thrown, as by Node's `events.once`. Default: false. */
  failOnError?: boolean;
}

/** Options of `events`. */
export interface EventsOptions extends NextEventOptions {
  /** How many events may wait to be read. Beyond that, the oldest are discarded. Default: 1,024. */
  capacity?: number;
  /** Whether the reader is then told, by a `LaggedError`. Default: `"throw"`. */
  overflow?: "throw" | "ignore";
}

/** Adds the listeners, and returns what removes them. */
type Subscribe = (onEvent: (event: unknown) => void, onError: (error: unknown) => void) => () => void;

/** The `"error"` event of an `EventTarget` need not carry an error. */
function errorOf(event: Partial<ErrorEvent>): unknown {
  return event.error ?? new Error(event.message || 'The target dispatched an "error" event.', { cause: event });
}

function subscriberOf(target: EventSource, type: string | symbol, failOnError: boolean, who: string): Subscribe {
  checkFlag(failOnError, `${who}: failOnError`);
  if (typeof type !== "string" && typeof type !== "symbol") {
    throw new TypeError(`${who}: type must be the name of an event, such as "click", not ${show(type)}.`);
  }
  const has = (...methods: string[]): boolean => methods.every((name) => typeof Object(target)[name] === "function");
  const isEmitter = has("on", "off");
  if (!isEmitter && !has("addEventListener", "removeEventListener")) {
    throw new TypeError(`${who} takes an EventTarget, or an emitter with on and off, not ${show(target)}.`);
  }
  const add = (name: string | symbol, listener: (...args: never[]) => void): (() => void) => {
    const call = (method: string): void => Reflect.get(target, method).call(target, name, listener);
    call(isEmitter ? "on" : "addEventListener");
    return () => call(isEmitter ? "off" : "removeEventListener");
  };
  return (onEvent, onError) => {
    const remove = add(type, (...args) => onEvent(isEmitter ? args : args[0]));
    if (!failOnError || type === "error") return remove;
    const removeOnError = add("error", (first) => onError(isEmitter ? first : errorOf(first)));
    return () => {
      remove();
      removeOnError();
    };
  };
}

class Events<T> extends Stream<T> {
  private readonly sender: BroadcastSender<T>;
  private readonly receiver: BroadcastReceiver<T>;
  private unsubscribe: (() => void) | undefined = undefined;
  /** Whether an operator reads it. To one a failure is the end, and it drops nothing that has ended. */
  private endsAtFailure = false;
  /** The tasks that have read it and have not ended. One that is cancelled in `next()` does not drop the stream. */
  private readonly readers = new Map<Task, Joiner>();
  /** How many futures that read it have an owner and have not ended. */
  private holds = 0;
  /** The `"error"` event, until it is thrown after the events that came before it. */
  private failure: { error: unknown } | undefined = undefined;

  constructor(
    private readonly subscribe: Subscribe,
    private readonly what: string,
    capacity: number,
    private readonly ignoresOverflow: boolean,
  ) {
    super();
    [this.sender, this.receiver] = broadcast<T>(capacity);
  }

  /** @internal */
  override readonly $listen: Listen = () => {
    this.startListening();
    this.holds++;
    return () => {
      this.holds--;
      this.stopIfUnread();
    };
  };

  pollNext(ctx: Context): Poll<T | typeof Done> {
    if (!this.sender.closed) this.addReader(current.task);
    this.startListening();
    const item = this.receive(ctx);
    const { failure } = this;
    if (item !== Done || failure === undefined) return item;
    this.drop();
    throw failure.error;
  }

  private receive(ctx: Context): Poll<T | typeof Done> {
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
    this.failure = undefined;
    this.receiver.close();
    this.cancelNext();
    for (const task of this.readers.keys()) this.removeReader(task);
    this.stopListening();
  }

  private addReader(task: Task | undefined): void {
    // The end of a reader that is no task cannot be seen, so only a drop ends its reading.
    if (task === undefined) this.holds = Infinity;
    else if (!this.readers.has(task)) this.readers.set(task, task.addJoiner({ wake: () => this.removeReader(task) }));
  }

  private removeReader(task: Task): void {
    task.removeJoiner(this.readers.get(task) as Joiner);
    this.readers.delete(task);
    this.stopIfUnread();
  }

  /** An emitter may call a listener as it is added, and also after it has been removed. */
  private startListening(): void {
    const { sender } = this;
    if (sender.closed) return;
    this.unsubscribe ??= this.subscribe(
      (event) => sender.closed || sender.send(event as T),
      (error) => sender.closed || this.fail(error),
    );
    if (sender.closed) this.stopListening();
  }

  private fail(error: unknown): void {
    this.failure = { error };
    this.sender.close();
    this.stopListening();
  }

  private stopIfUnread(): void {
    if (this.readers.size === 0 && this.holds === 0) this.stopListening();
  }

  private stopListening(): void {
    this.unsubscribe?.();
    this.unsubscribe = undefined;
  }

  [waitsOn](): string {
    return this.what;
  }
}

class NextEvent<T> implements Pollable<T> {
  private outcome: { event: T } | { error: unknown } | undefined = undefined;
  private waker: Context["waker"] | undefined = undefined;
  private unsubscribe: (() => void) | undefined = undefined;

  constructor(
    private readonly subscribe: Subscribe,
    private readonly what: string,
  ) {}

  readonly listen: Listen = () => {
    this.unsubscribe = this.subscribe(
      (event) => this.settle({ event: event as T }),
      (error) => this.settle({ error }),
    );
    // An emitter may have called the listener as it was added.
    if (this.outcome !== undefined) this.stopListening();
    return () => this.stopListening();
  };

  poll(ctx: Context): Poll<T> {
    const { outcome } = this;
    if (outcome === undefined) {
      this.waker = ctx.waker;
      return Pending;
    }
    if ("error" in outcome) throw outcome.error;
    return outcome.event;
  }

  private settle(outcome: { event: T } | { error: unknown }): void {
    const { waker } = this;
    this.outcome ??= outcome;
    this.stopListening();
    waker?.wake();
  }

  private stopListening(): void {
    this.unsubscribe?.();
    this.unsubscribe = this.waker = undefined;
  }

  [waitsOn](): string {
    return this.what;
  }
}

const describe = (type: string | symbol): string => `the event ${show(type)}`;

/**
 * Waits for the first event of this type. It listens from when it is awaited, spawned, borrowed or given to a combinator.
 * An `EventTarget` gives the event, and an emitter an array of the arguments. Not cancel-safe: a drop removes the
 * listener, and discards an event that has just come.
 */
export function nextEvent<Target extends EventSource, Type extends string | symbol>(
  target: Target,
  type: Type,
  options: NextEventOptions = {},
): Future<EventOf<Target, Type>> {
  const { failOnError = false } = checkOptions(options, "nextEvent(target, type, { failOnError: true })", [
    "failOnError",
  ]);
  const wait = new NextEvent<unknown>(subscriberOf(target, type, failOnError, "nextEvent"), describe(type));
  return track("nextEvent", listening(wait, wait.listen) as Future<EventOf<Target, Type>>);
}

/**
 * The events of this type, as `nextEvent` gives them. It listens from when a future that reads it gets its owner, until
 * it is dropped or every task that has read it has ended. Its `next()` is cancel-safe.
 */
export function events<Target extends EventSource, Type extends string | symbol>(
  target: Target,
  type: Type,
  options: EventsOptions = {},
): Stream<EventOf<Target, Type>> {
  const {
    capacity = 1024,
    overflow = "throw",
    failOnError = false,
  } = checkOptions(options, "events(target, type, { capacity: 16 })", ["capacity", "overflow", "failOnError"]);
  if (overflow !== "throw" && overflow !== "ignore") {
    throw new RangeError(`events: overflow must be "throw" or "ignore", not ${show(overflow)}.`);
  }
  const subscribe = subscriberOf(target, type, failOnError, "events");
  return new Events(subscribe, describe(type), checkCount(capacity, "events: capacity", 1), overflow === "ignore");
}
