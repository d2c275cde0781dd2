// What a random coroutine can do, and the ways in which it is run. Each run gives a log of all that could be observed.

import { type Context, type Coroutine, Executor, Future, Pending, type Poll } from "rouse";
import type { EFFECTS } from "./programs.js";

const FUEL = 30;
const MOST_STEPS = 200;
/** A run that logs more than this is in a runaway recursion, where the two stacks may differ in depth. */
const MOST_CALLS = 2000;

/** A module that `randomModule` wrote. */
export interface Program {
  reset(effects: Record<(typeof EFFECTS)[number], unknown>): void;
  main(): Generator<unknown, unknown, unknown>;
}

/** How a program is run, and what is done to it at its suspension number `at`. */
export interface Trial {
  as: "task" | "iterator";
  disturb: "drop" | "error";
  at: number;
}

/** The engine's own messages quote the code, which differs. */
function show(value: unknown, depth = 0): string {
  if (value instanceof Error)
    return value.constructor === Error
      ? `Error ${value.message}`
      : value.name +
          (value.name === "SuppressedError"
            ? show({ ...(value as object), e: Reflect.get(value, "error"), s: Reflect.get(value, "suppressed") })
            : "");
  if (typeof value === "function") return `function ${value.name}`;
  if (typeof value === "string") return /=>|function|class |Error|before|not /.test(value) ? "some text" : value;
  if (typeof value !== "object" || value === null || depth > 2)
    return typeof value === "object" ? "object" : String(value);
  const entries = Object.entries(Object.getOwnPropertyDescriptors(value));
  return `{${entries.map(([key, { value }]) => `${show(key)}: ${show(value, depth + 1)}`)}}`;
}

/** One run of a program. */
export class Run {
  readonly log: string[] = [];
  suspensions = 0;
  private fuel = FUEL;
  private readonly closures: (() => unknown)[] = [];

  constructor(
    program: Program,
    private readonly trial: Trial,
  ) {
    program.reset(this.effects());
    this.attempt(() => (trial.as === "task" ? this.asTask(program.main()) : this.asIterator(program.main())));
    for (const closure of this.closures.splice(0)) this.attempt(closure);
  }

  /** If so, its log says nothing about the compiler. */
  get isRunaway(): boolean {
    return this.log.length > MOST_CALLS || this.log.some((line) => line.includes("RangeError"));
  }

  note<T>(what: string, value?: T): T {
    this.log.push(`${what} ${show(value)}`);
    return value as T;
  }

  /** Whether this suspension is the one at which to do that. */
  isTimeTo(disturb: Trial["disturb"]): boolean {
    return this.suspensions === this.trial.at && this.trial.disturb === disturb;
  }

  private attempt(action: () => unknown): void {
    try {
      this.note("gives", action());
    } catch (error) {
      this.note("throws", error);
    }
  }

  private asTask(coroutine: unknown): unknown {
    const executor = new Executor({ debug: false, onError: (error) => this.note("onError", error) });
    const task = executor.spawn(coroutine as Coroutine<unknown>);
    for (; task.state === "running" && this.suspensions < MOST_STEPS; this.suspensions++) {
      if (this.isTimeTo("drop")) task.abort();
      this.note("polls", executor.tick());
    }
    executor.shutdown();
    return task.result();
  }

  private asIterator(generator: Generator<unknown, unknown, unknown>): unknown {
    for (let done = false; !done && this.suspensions < MOST_STEPS; this.suspensions++) {
      if (this.isTimeTo("drop")) done = !!this.note("return", generator.return("dropped")).done;
      else if (this.isTimeTo("error")) done = !!this.note("throw", generator.throw(new Error("planted"))).done;
      else done = !!this.note("next", generator.next(this.suspensions)).done;
    }
    return [generator.next(), generator.return(1)];
  }

  private effects(): Parameters<Program["reset"]>[0] {
    const run = this;
    let x: unknown = 0;
    return {
      log: (...values: unknown[]) => run.note("log", values)[0],
      more: () => run.fuel-- > 0 && run.fuel % 3 !== 0,
      later: (closure: () => unknown) => run.closures.push(closure),
      wait: (value: unknown) => (run.trial.as === "task" ? new Wait(run, value) : run.yielding(value)),
      *plain(inner: Iterable<unknown>) {
        return yield* inner;
      },
      traced: (id: number) => ({ [Symbol.toPrimitive]: (hint: string) => run.note(hint, id) }),
      resource: (value: unknown) => ({ [Symbol.dispose]: () => run.mayFail("dispose", value) }),
      items(value: unknown) {
        let left = 2;
        const iterator = {
          next: () => run.note("item", { done: left-- <= 0, value }),
          return: () => run.mayFail("close", {}),
        };
        return { [Symbol.iterator]: () => iterator };
      },
      object: {
        list: [1],
        get x(): unknown {
          return run.note("get", x);
        },
        set x(value: unknown) {
          x = run.note("set", value);
        },
        get method() {
          return run.note("method", function (this: { list: unknown[] }, ...values: unknown[]) {
            return this.list.push(run.note("call", values).length);
          });
        },
      },
    };
  }

  private mayFail<T>(what: string, value: T): T {
    this.note(what, value);
    if (this.log.length % 5 === 0) throw new Error(what);
    return value;
  }

  private *yielding(value: unknown): Generator<unknown> {
    try {
      this.note("received", yield value);
      return value;
    } finally {
      this.note("finally");
    }
  }
}

/** Ready at once now and then, and otherwise at its second or third poll. */
class Wait extends Future<unknown> {
  private left: number;

  constructor(
    private readonly run: Run,
    private readonly value: unknown,
  ) {
    super();
    this.left = [1, 1, 0, 2][run.log.length % 4];
  }

  poll(ctx: Context): Poll<unknown> {
    this.run.note("poll", this.value);
    if (this.run.isTimeTo("error")) throw new Error("planted");
    if (this.left-- === 0) return this.value;
    ctx.waker.wake();
    return Pending;
  }

  override drop(): void {
    this.run.note("drop", this.value);
  }
}
