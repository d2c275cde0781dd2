// The types of a pool whose jobs are called by name.

import type { Stream } from "../../src/stream/stream.js";
import type { JoinHandle } from "../../src/task/handle.js";
import type { JobOptions } from "./options.js";
import type { JobFunction, JobItem, JobResult, Sendable, SendableList } from "./types.js";

/** The names of those among `Jobs` that are of the type `Fn`. */
type NameOf<Jobs, Fn = JobFunction> = { [Name in keyof Jobs]: Jobs[Name] extends Fn ? Name : never }[keyof Jobs];
type ArgsOf<Fn> = Fn extends (...args: infer Args) => unknown ? Args : never;
type ReturnOf<Fn> = Fn extends (...args: never[]) => infer R ? R : never;
type RestOf<Fn> = Fn extends (start: number, end: number, ...args: infer Args) => unknown ? Args : never;

/** The methods of a `Pool`, with the name of one of `Jobs` in place of each function. */
export interface JobsByName<Jobs> {
  spawn<Name extends NameOf<Jobs>>(
    name: Name,
    ...args: SendableList<ArgsOf<Jobs[Name]>>
  ): JoinHandle<JobResult<ReturnOf<Jobs[Name]>>>;
  spawnWith<Name extends NameOf<Jobs>>(
    options: JobOptions,
    name: Name,
    ...args: SendableList<ArgsOf<Jobs[Name]>>
  ): JoinHandle<JobResult<ReturnOf<Jobs[Name]>>>;
  map<Name extends NameOf<Jobs, (item: never) => unknown>>(
    name: Name,
    items: Iterable<Sendable<ArgsOf<Jobs[Name]>[0]>>,
  ): JoinHandle<JobResult<ReturnOf<Jobs[Name]>>[]>;
  mapReduce<Map extends NameOf<Jobs, (item: never) => unknown>, Reduce extends NameOf<Jobs>>(
    map: Map,
    reduce: Reduce,
    items: Iterable<Sendable<ArgsOf<Jobs[Map]>[0]>>,
    ...initial: [initial?: JobResult<ReturnOf<Jobs[Map | Reduce]>>]
  ): JoinHandle<JobResult<ReturnOf<Jobs[Map | Reduce]>>>;
  forRange<Name extends NameOf<Jobs>>(
    name: Name,
    length: number,
    ...args: SendableList<RestOf<Jobs[Name]>>
  ): JoinHandle<void>;
  stream<Name extends NameOf<Jobs>>(
    name: Name,
    ...args: SendableList<ArgsOf<Jobs[Name]>>
  ): Stream<JobItem<Awaited<ReturnOf<Jobs[Name]>>>>;
}
