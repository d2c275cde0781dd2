// An actor is a task that reads a channel. Each of its lives, from making its state to a stop or a failure, is a scope.

import { fail } from "../future/basics.js";
import { isGenerator } from "../future/coroutine.js";
import { current, report } from "../future/current.js";
import { track } from "../future/debug-hooks.js";
import { type Future, future } from "../future/future.js";
import { isThenable } from "../future/hand-over.js";
import { checkNotAsync } from "../future/own.js";
import type { Coroutine } from "../future/poll.js";
import { Done } from "../stream/items.js";
import type { NoPromise } from "../stream/stream.js";
import { type OneshotReceiver, oneshot } from "../sync/oneshot.js";
import { inAsyncContext } from "../task/async-context.js";
import type { JoinHandle } from "../task/handle.js";
import { InAsyncContext } from "../task/in-async-context.js";
import { type Scope, scope } from "../task/scope.js";
import { currentParent, spawn } from "../task/spawn.js";
import { SPAWN_OPTIONS, type SpawnOptions } from "../task/spawn-options.js";
import type { Task } from "../task/task.js";
import { checkFunction, checkLimit, show } from "../util/checks.js";
import { checkOptions } from "../util/options.js";
import { Mailbox, type Message } from "./mailbox.js";
import { failure, type Outcome, perform, type Settled } from "./work.js";

declare const stashed: unique symbol;

/** What a method returns in place of an answer when it has stashed its message. */
export interface Stashed {
  readonly [stashed]: true;
}

/** What an actor's methods can ask of the actor. */
export interface ActorContext {
  /** Puts the current message aside until `unstash`. An asker goes on waiting. Write `return self.stash()`. */
  stash(): Stashed;
  /** Has the stashed messages handled next, in their order. */
  unstash(): void;
  /** Adds a cleanup for this state, to run at a stop or a restart, as in a scope. */
  defer(cleanup: () => unknown): void;
  /** Like the actor's `stop`. */
  stop(): void;
}

/** Options of `spawnActor`. */
export interface ActorOptions extends SpawnOptions {
  /** Where its task runs: an executor, a scope, a game or a group. Default: beside the current task. */
  on?: { spawn(source: Future<void>, options?: SpawnOptions): JoinHandle<void> };
  /** How many messages may wait in the mailbox. Default: 64. */
  capacity?: number;
  /** How many may be stashed. One more is a failure. Default: 1,024. */
  maxStashed?: number;
  /** After a method has thrown: `"stop"` (the default), or `"restart"` with a new state and the same messages. */
  onFailure?: "stop" | "restart";
}

/** `phase` is for the `spawn` of a game or a group. */
const OPTIONS = [...SPAWN_OPTIONS, "on", "capacity", "maxStashed", "onFailure", "phase"];

type Method = (...args: never[]) => unknown;
/** An async method is none, as it would escape cancellation. */
type MethodOf<S> = {
  [K in keyof S]: S[K] extends Method ? ([ReturnType<S[K]>] extends [NoPromise<ReturnType<S[K]>>] ? K : never) : never;
}[keyof S];
type Args<F> = F extends (...args: infer A) => unknown ? A : never;
type Answer<F> = F extends (...args: never[]) => infer R ? Exclude<Outcome<R>, Stashed> : never;

/** The only way to an actor's state `S`: messages that name its methods. They are handled one at a time, in order. */
export interface Actor<S> {
  /** Its task, to wait for or to abort. It fails with the error that stopped the actor. */
  readonly handle: JoinHandle<void>;
  /** Waits for room in the mailbox, and posts the message. Cancel-safe: a drop posts nothing. */
  tell<K extends MethodOf<S>>(method: K, ...args: Args<S[K]>): Future<void>;
  /** Posts the message if there is room now, and says whether it did. */
  tryTell<K extends MethodOf<S>>(method: K, ...args: Args<S[K]>): boolean;
  /** Like `tell`, and then gives what the method returns or throws. Not cancel-safe: a posted message is handled. */
  ask<K extends MethodOf<S>>(method: K, ...args: Args<S[K]>): Future<Answer<S[K]>>;
  /** Refuses new messages, and ends the actor after those in its mailbox. Asks that are still stashed then fail. */
  stop(): void;
}

class RunningActor implements Actor<Record<PropertyKey, (...args: unknown[]) => never>> {
  readonly handle: JoinHandle<void>;
  readonly #mailbox: Mailbox;
  readonly #make: (self: ActorContext) => unknown;
  /** The task that runs the methods. */
  #life: unknown;
  /** The message that is being handled, until it is answered or stashed. */
  #current: Message | undefined;
  /** It is stashed only when its method has returned, or one that then throws would come back at each restart. */
  #stashing = false;
  readonly #restarts: boolean;

  constructor(make: (self: ActorContext) => unknown, options: ActorOptions) {
    const { on, capacity = 64, maxStashed = 1024, onFailure = "stop", name = "actor" } = options;
    const { priority, deadline, signal, phase } = options as ActorOptions & { phase?: string };
    const spawnOptions = { name, priority, deadline, signal, phase };
    if (onFailure !== "stop" && onFailure !== "restart") {
      throw new RangeError(`spawnActor: onFailure must be "stop" or "restart", not ${show(onFailure)}.`);
    }
    checkLimit(capacity, "spawnActor: capacity", 1);
    this.#mailbox = new Mailbox(options.name, capacity, checkLimit(maxStashed, "spawnActor: maxStashed", 0));
    this.#make = make;
    this.#restarts = onFailure === "restart";
    const lives = future(this.#lives()).ensure(() => this.#discard());
    this.handle = on === undefined ? spawn(lives, spawnOptions) : on.spawn(lives, spawnOptions);
  }

  tell(method: PropertyKey, ...args: unknown[]): Future<void> {
    return track("tell", this.#post(this.#message(method, args)));
  }

  tryTell(method: PropertyKey, ...args: unknown[]): boolean {
    if (this.#mailbox.sender.closed) throw this.#mailbox.stoppedError();
    return this.#mailbox.sender.trySend(this.#message(method, args));
  }

  ask(method: PropertyKey, ...args: unknown[]): Future<never> {
    return track("ask", future(this.#ask(this.#message(method, args))));
  }

  stop(): void {
    this.#mailbox.sender.close();
  }

  #message(method: PropertyKey, args: unknown[]): Message {
    return { method, args, asyncContext: (this.handle as Partial<Task>).callerContext?.() };
  }

  #post(message: Message): Future<void> {
    return this.#mailbox.sender.send(message).orElse(() => fail(this.#mailbox.stoppedError()));
  }

  *#ask(message: Message): Coroutine<never> {
    if (this.#isInside()) {
      throw new Error("An actor cannot ask itself, as it handles one message at a time. Call the method directly.");
    }
    const [reply, answer] = oneshot<Settled>();
    let open: Settled | undefined;
    try {
      yield* this.#post({ ...message, reply });
      open = yield* answer.orElse(() => fail(this.#mailbox.stoppedError()));
      return open() as never;
    } finally {
      // The answer came as the asker was dropped. A failure that stops the actor is reported as its task's.
      if (open === undefined && reply.closed && this.#restarts) reportUnheard(answer);
      answer.close();
    }
  }

  /** Whether the running code is one of its methods, or a scope's body that such a method waits for. */
  #isInside(): boolean {
    let task = current.task;
    while (task !== undefined && task !== this.#life) task = task.delegator;
    return task !== undefined;
  }

  *#lives(): Coroutine<void> {
    try {
      while ((yield* scope((s) => this.#live(s))) === "restart") this.#mailbox.unstash();
    } catch (cause) {
      this.#mailbox.failure = { cause };
      throw cause;
    }
  }

  *#live(s: Scope): Coroutine<"restart" | "stop"> {
    this.#life = current.task;
    const state = yield* this.#makeState(s);
    for (let message = yield* this.#mailbox.next(); message !== Done; message = yield* this.#mailbox.next()) {
      this.#current = message;
      this.#stashing = false;
      const { asyncContext } = message;
      try {
        const work = inAsyncContext(asyncContext, () => perform(call(state, message), String(message.method)));
        const answer = yield* new InAsyncContext(asyncContext, work.$handOver());
        if (this.#stashing) this.#putAside(message);
        else this.#answer(() => answer);
      } catch (error) {
        const heard = this.#answer(failure(error));
        if (this.#restarts && !heard) inAsyncContext(asyncContext, () => report(error));
        if (this.#restarts) return "restart";
        // Now, so that no message is taken in while the cleanups run.
        this.#mailbox.failure = { cause: error };
        this.#discard();
        throw error;
      }
    }
    return "stop";
  }

  *#makeState(s: Scope): Coroutine<object> {
    const given = this.#make({
      stash: () => this.#stash(),
      unstash: () => this.#mailbox.unstash(),
      defer: (cleanup) => s.defer(cleanup),
      stop: () => this.stop(),
    });
    const state = isGenerator(given) ? yield* future(given) : given;
    if (typeof state === "object" && state !== null && !isThenable(state)) return state;
    throw new TypeError(
      `spawnActor: make must give an object with methods, or be a generator that does, not ${show(state)}.`,
    );
  }

  #stash(): Stashed {
    if (this.#current === undefined) throw new Error("self.stash() works only inside a method, for its message.");
    this.#stashing = true;
    return undefined as never;
  }

  #putAside(message: Message): void {
    this.#mailbox.stash(message);
    this.#current = undefined;
  }

  /** Says whether an asker was there to hear it. */
  #answer(open: Settled): boolean {
    const reply = this.#current?.reply;
    this.#current = undefined;
    if (reply === undefined || reply.closed) return false;
    reply.send(open);
    return true;
  }

  #discard(): void {
    this.#current?.reply?.close();
    this.#current = this.#life = undefined;
    this.#mailbox.discard();
  }
}

function reportUnheard(answer: OneshotReceiver<Settled>): void {
  let open: Settled | undefined;
  try {
    open = answer.tryRecv() as Settled;
    open();
  } catch (error) {
    // Without an answer, it is the actor's stop that has closed the oneshot.
    if (open !== undefined) report(error);
  }
}

function call(state: object, { method, args }: Message): unknown {
  const fn = Reflect.get(state, method);
  if (typeof fn === "function" && method !== "constructor" && fn !== Reflect.get(Object.prototype, method)) {
    return fn.apply(state, args);
  }
  throw new TypeError(`The actor has no method ${show(method)}.`);
}

/**
 * Starts an actor. `make` gives its state: an object whose methods handle the messages, as plain functions or as
 * coroutines. `make` may be a generator itself, and is called again at each restart.
 */
export function spawnActor<S extends object>(
  make: (self: ActorContext) => Coroutine<S>,
  options?: ActorOptions,
): Actor<S>;
export function spawnActor<S extends object>(make: (self: ActorContext) => S, options?: ActorOptions): Actor<S>;
export function spawnActor(make: (self: ActorContext) => unknown, options: ActorOptions = {}): unknown {
  checkNotAsync(checkFunction(make, "spawnActor: make"));
  const { on } = checkOptions(options, "spawnActor(make, { capacity: 16 })", OPTIONS);
  if (on === undefined) currentParent("spawnActor() was called without { on: executor }");
  else if (typeof on?.spawn !== "function") {
    throw new TypeError(`spawnActor: on must be an executor, a scope, a game or a group, not ${show(on)}.`);
  }
  return new RunningActor(make, options);
}
