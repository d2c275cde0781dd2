// The types of what crosses threads.

import type { Output, Pollable, UseYieldStarOnAFuture } from "../../src/future/poll.js";
import type * as shared from "../../src/shared/index.js";

/** Any function, whatever its parameters. */
export type JobFunction = (...args: never[]) => unknown;

type Primitive = undefined | null | boolean | number | bigint | string;
/** Data that a copy leaves as it is. Matching it first spares recursive types a walk that never ends. */
type Plain = Primitive | readonly Plain[] | { readonly [key: string]: Plain };
/** An instance of any class of "rouse/shared". */
type SharedObject = InstanceType<(typeof shared)[keyof typeof shared]>;
type Kept = Date | RegExp | ArrayBufferLike | ArrayBufferView | SharedObject;
/** Node's `Buffer` arrives as a plain `Uint8Array`. */
type WithoutBuffer<T> = T extends Uint8Array<infer Memory> ? Uint8Array<Memory> : T;
type NativeTag = "Blob" | "File" | "CryptoKey" | "KeyObject" | "WebAssembly.Module";
type Native =
  | { readonly [Symbol.toStringTag]: NativeTag }
  | { arrayBuffer(): Promise<ArrayBuffer> }
  | { postMessage(...args: never[]): void };

type Fields<T> = {
  [K in keyof T as K extends symbol
    ? never
    : T[K] extends JobFunction
      ? unknown extends T[K]
        ? K
        : never
      : K]: Cloned<T[K]>;
};

/** The type of a copy of `T` on another thread: its data, without its methods. */
export type Cloned<T> = unknown extends T
  ? T
  : // biome-ignore lint/suspicious/noConfusingVoidType: a job may return void.
    T extends Plain | void | Kept | Native
    ? WithoutBuffer<T>
    : T extends JobFunction | symbol
      ? never
      : T extends Map<infer K, infer V>
        ? Map<Cloned<K>, Cloned<V>>
        : T extends Set<infer V>
          ? Set<Cloned<V>>
          : T extends ReadonlyMap<infer K, infer V>
            ? ReadonlyMap<Cloned<K>, Cloned<V>>
            : T extends ReadonlySet<infer V>
              ? ReadonlySet<Cloned<V>>
              : T extends readonly unknown[]
                ? { [I in keyof T]: Cloned<T[I]> }
                : Fields<T>;

/** `T`, if a copy of it is still a `T`. So a job that expects methods on its argument cannot be called. */
export type Sendable<T> = unknown extends T
  ? T
  : [T] extends [JobFunction]
    ? NotSendable
    : [Cloned<T>] extends [T]
      ? T
      : NotSendable;

/** The compiler shows this as the type that was expected. */
type NotSendable = { "A job's arguments are copied, so they can have no functions or methods": never };

/** Each of `Args`, if it can be sent. */
export type SendableList<Args extends readonly unknown[]> = { [I in keyof Args]: Sendable<Args[I]> };

/** The items of a job that returns `R`, as its reader gets them. */
export type JobItem<R> = Cloned<R extends AsyncIterable<infer T> | Iterable<infer T> ? T : never>;

/** Refuses a coroutine or a future, which is iterable only for `yield*`. */
export type NoCoroutine<R> = [R] extends [Iterable<infer T>]
  ? [Extract<T, UseYieldStarOnAFuture>] extends [never]
    ? unknown
    : unknown extends T
      ? unknown
      : "To wait between items, write an async generator or return a Stream"
  : unknown;

/** What a job gives on the other thread, if its function returns `R`. */
export type JobResult<R> = Cloned<
  R extends Pollable<unknown> | Generator<unknown, unknown, never> | PromiseLike<unknown> ? Output<R> : R
>;
