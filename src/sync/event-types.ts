// What an event of a target is, as far as the target's own types say.

type Method = (type: never, listener: never) => unknown;

/** An emitter, as in Node, Phaser and PixiJS, or an `EventTarget`. What is both counts as an emitter. */
export type EventSource = { on: Method; off: Method } | { addEventListener: Method; removeEventListener: Method };

/** The parameters of each overload. Inference sees only the last, so each round moves that one to the front. */
type Overloads<F, Found = unknown> = F extends (...args: infer Args) => infer R
  ? Found extends F
    ? never
    : Args | Overloads<Found & F, Found & ((...args: Args) => R)>
  : never;

/** The arguments of the listener in those overloads that name `Type`. */
type Named<Args, Type> = Args extends [infer Name, (...args: infer Emitted) => unknown, ...unknown[]]
  ? string extends Name
    ? never
    : Type extends Name
      ? Emitted
      : never
  : never;

type Or<T, Otherwise> = [T] extends [never] ? Otherwise : T;

/** An element has a property `onclick` beside its event `click`. */
type ByProperty<Target, Type> = Target extends { [Key in `on${Type & string}`]: ((event: infer E) => unknown) | null }
  ? E
  : never;

/** What `nextEvent` and `events` give: for an emitter the arguments of the event, and otherwise the event. */
export type EventOf<Target, Type> = Target extends { on: infer On; off: Method }
  ? Or<Named<Overloads<On>, Type>, unknown[]>
  : Or<ByProperty<Target, Type>, Event>;
