// The parts of the language that a coroutine keeps across a wait, and that the engine would otherwise keep for it.

import { dispose as disposeKey } from "../../../src/util/dispose.js";
import { Resume } from "./protocol.js";

/** The error for a value that cannot be iterated. */
export function notIterableError(what: string): TypeError {
  return new TypeError(`${what} is not iterable. To wait for a promise, write yield* future(promise).`);
}

/** Passes on what an iterator's method returned, if that is an object. */
function checkIteratorResult<R>(result: R): R {
  if (Object(result) !== result) throw new TypeError(`Iterator result ${String(result)} is not an object`);
  return result;
}

const ARRAY_ITERATOR = /* @__PURE__ */ Object.getPrototypeOf([].values());
const { next: nextOfArray } = ARRAY_ITERATOR;
const iterateArray = Array.prototype.values;

/** The state of a `for … of` loop. One over an ordinary array is just an index. */
export class Loop {
  value: unknown = undefined;
  private readonly array: unknown[] | undefined = undefined;
  private index = 0;
  private readonly iterator: Iterator<unknown> | undefined = undefined;
  private readonly next: Iterator<unknown>["next"] | undefined = undefined;
  /** Its iterator has neither ended nor thrown, so leaving the loop has to close that. */
  private open = false;

  constructor(iterable: Iterable<unknown>) {
    const iterate = iterable?.[Symbol.iterator];
    if (typeof iterate !== "function") throw notIterableError("The value after of");
    if (iterate === iterateArray && Array.isArray(iterable) && ARRAY_ITERATOR.next === nextOfArray)
      this.array = iterable;
    else {
      this.iterator = iterate.call(iterable);
      this.next = this.iterator.next;
    }
  }

  /** Says whether there is another value. */
  advance(): boolean {
    const { array } = this;
    if (array === undefined) return this.iterate();
    if (this.index >= array.length) return false;
    this.value = array[this.index++];
    return true;
  }

  private iterate(): boolean {
    this.open = false;
    const result = checkIteratorResult((this.next as Iterator<unknown>["next"]).call(this.iterator));
    if (result.done) return false;
    this.value = result.value;
    this.open = true;
    return true;
  }

  /** The loop is being left. If that is by an error, the error outranks any of the iterator's. */
  close(how: Resume): void {
    if (!this.open) return;
    try {
      const iterator = this.iterator as Iterator<unknown>;
      if (iterator.return !== undefined && iterator.return !== null) checkIteratorResult(iterator.return());
    } catch (error) {
      if (how !== Resume.Throw) throw error;
    }
  }
}

/** What a `for … in` loop visits. */
export function* keysIn(object: object): Generator<string> {
  for (const key in object) yield key;
}

/** What `using` will call. */
export function disposerOf(resource: Partial<Disposable> | null | undefined): (() => void) | undefined {
  if (resource === undefined || resource === null) return undefined;
  const method = resource[disposeKey];
  if (typeof method === "function") return () => method.call(resource);
  throw new TypeError("The value of a using declaration has no [Symbol.dispose] method.");
}

/** The block of a `using` is being left, with the error `thrown` if `how` says so. */
export function dispose(disposer: (() => void) | undefined, how: Resume, thrown: unknown): void {
  try {
    disposer?.();
  } catch (error) {
    throw how === Resume.Throw ? suppressedError(error, thrown) : error;
  }
}

/** Where the engine lacks the class, transpilers make this in its place. */
function suppressedError(error: unknown, suppressed: unknown): Error {
  const message = "An error was suppressed during disposal";
  if (typeof SuppressedError === "function") return new SuppressedError(error, suppressed, message);
  return Object.assign(new Error(message), { name: "SuppressedError", error, suppressed });
}

/** The error for a condition that the compiler took for a constant of the build. */
export function changedError(): TypeError {
  return new TypeError("A condition on import.meta has changed while a compiled coroutine waited under it.");
}

/** Calls a method that was looked up before a wait. */
export const apply: (method: () => unknown, self: unknown, args: unknown[]) => unknown = Reflect.apply;

/** The string or symbol that a computed key stands for. */
export function propertyKey(key: PropertyKey): PropertyKey {
  return Reflect.ownKeys({ [key]: 0 })[0];
}

/** The value of a variable before its declaration has run. */
export const UNINITIALIZED: object = {};

/** A use of a variable that may come before its declaration. */
export class Checked {
  constructor(
    private readonly variables: Record<string, unknown>,
    private readonly name: string,
  ) {}

  get value(): unknown {
    this.check();
    return this.variables[this.name];
  }

  set value(value: unknown) {
    this.check();
    this.variables[this.name] = value;
  }

  private check(): void {
    if (this.variables[this.name] !== UNINITIALIZED) return;
    throw new ReferenceError(`Cannot access '${this.name}' before initialization`);
  }
}
