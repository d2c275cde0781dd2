// What the frames of all compiled coroutines share. Each class of frame has its own `$step`, and inherits the rest of
// a generator from here.

import { debugHooks } from "../../../src/future/debug-hooks.js";
import { At, Resume, type Steps } from "../../../src/future/steps.js";
import { Delegate } from "./delegate.js";

const GENERATOR_FUNCTION = Object.getPrototypeOf(function* () {});

/** Where a coroutine was written, and the line of each of its waits, by resume point. */
interface Source {
  name: string;
  file: string;
  lines: Record<number, number>;
}

abstract class Frame implements Steps {
  declare $at: number;
  /** What it waits for, while it is suspended. */
  declare $in: Steps;
  declare $source: Source;

  abstract $step(resume: Resume, value: unknown): unknown;

  next(value?: unknown): unknown {
    return this.$result(this.$step(Resume.Next, value));
  }

  throw(error: unknown): unknown {
    return this.$result(this.$step(Resume.Throw, error));
  }

  return(value: unknown): unknown {
    return this.$result(this.$step(Resume.Return, value));
  }

  [Symbol.iterator](): this {
    return this;
  }

  get [Symbol.toStringTag](): string {
    return "Generator";
  }

  /** As `yield*` does, it passes on the very result of the innermost iterator. A coroutine's driver is its own result. */
  private $result(value: unknown): unknown {
    if (this.$at === At.Done) return { value, done: true };
    let inner = this.$in;
    while (inner instanceof Frame) inner = inner.$in;
    return inner instanceof Delegate ? inner.result : inner;
  }

  /** A step that runs none of its code: it is running or done, or is being ended before its start. */
  $skip(resume: Resume, value: unknown): unknown {
    if (this.$at === At.Running) throw new TypeError("Generator is already running");
    this.$at = At.Done;
    if (resume === Resume.Throw) throw value;
    return resume === Resume.Return ? value : undefined;
  }

  $chain(): string[] {
    const chain: string[] = [];
    for (let frame: Steps = this; frame instanceof Frame && frame.$at > At.Start; frame = frame.$in) {
      const { name, file, lines } = frame.$source;
      chain.push(`${name || "anonymous"} (${file}:${lines[frame.$at]})`);
    }
    return chain;
  }
}

// For the methods of iterators, such as `map`, where the engine has them.
Object.setPrototypeOf(Frame.prototype, Object.getPrototypeOf(GENERATOR_FUNCTION.prototype));

/**
 * Makes a class of frames from its constructor and its `$step`. That constructor need call no other, as one in a class
 * that extends `Frame` would. The name is for stack traces.
 */
export function defineFrame<C extends () => void>(construct: C, step: Steps["$step"], source: Source): C {
  Object.defineProperty(step, "name", { value: source.name });
  Object.assign(Object.setPrototypeOf(construct.prototype, Frame.prototype), {
    $step: step,
    $source: source,
    $name: source.name,
  });
  return construct;
}

/** Passes on a new frame, so that `debug` notices if it is never awaited. */
export function called<F extends Frame>(frame: F): F {
  debugHooks()?.called(frame, frame.$source.name);
  return frame;
}

/** Has the function that makes a frame, and any that is bound to it, pass for the generator function that it was. */
export function markGenerator<F extends object>(fn: F): F {
  return Object.setPrototypeOf(fn, GENERATOR_FUNCTION);
}

/** The same for methods. */
export function markMethods<O extends object>(owner: O, ...keys: string[]): O {
  for (const key of keys) {
    const { value } = Object.getOwnPropertyDescriptor(owner, key) ?? {};
    if (typeof value === "function") markGenerator(value);
  }
  return owner;
}
