// The two obligations, and what is said when they are leaked.

import { current } from "../../../src/future/current.js";
import { CallSite } from "./call-site.js";
import { Obligation } from "./leak-tracker.js";
import type { TaskDebugInfo } from "./task-debug-info.js";

/** A task that never ends shows its leak only by letting the future be collected. */
let collected: FinalizationRegistry<WeakRef<Unpolled>> | undefined;
/**
 * For each coroutine that has made a future. An obligation holds this, since the coroutine would keep its future alive.
 */
const coroutineStates = /* @__PURE__ */ new WeakMap<object, { dropped: boolean }>();

/** A coroutine that is dropped cannot poll the futures that it has made. */
export function markDropped(coroutine: object): void {
  const coroutineState = coroutineStates.get(coroutine);
  if (coroutineState !== undefined) coroutineState.dropped = true;
}

/** The obligation to poll a future, or to run a compiled coroutine. */
export class Unpolled extends Obligation {
  readonly isGuard = false;
  private readonly coroutineState = { dropped: false };

  constructor(
    /** Until the end of the poll that made it. */
    private future: object | undefined,
    /** The methods that count as using it. */
    methods: string[],
    private readonly owner: TaskDebugInfo,
    private readonly mistake: string,
    private readonly madeAt: CallSite,
  ) {
    super(future as object, owner.tracker);
    const { coroutine } = current.pollState;
    if (coroutine !== undefined) {
      this.coroutineState = coroutineStates.get(coroutine) ?? this.coroutineState;
      coroutineStates.set(coroutine, this.coroutineState);
    }
    closeOnUse(future as object, methods, this);
  }

  get done(): boolean {
    return this.coroutineState.dropped || this.list === undefined;
  }

  override outlivePoll(): void {
    collected ??= new FinalizationRegistry((obligation) => obligation.deref()?.reportLeak());
    // Weakly, or the registry would keep an abandoned executor alive.
    collected.register(this.future as object, new WeakRef(this));
    this.future = undefined;
  }

  reportLeak(): void {
    const { owner, mistake, madeAt, done } = this;
    this.close();
    if (done) return;
    owner.report("never-polled", `In ${owner.task.label}, ${mistake}\nIt was made at ${madeAt}`, String(madeAt));
  }
}

/** A hand-written future may poll or drop another without taking it over. */
function closeOnUse(future: object, methods: string[], obligation: Obligation): void {
  for (const method of methods) {
    const original = Reflect.get(future, method);
    const value = (...args: unknown[]): unknown => {
      obligation.close();
      return original.apply(future, args);
    };
    Object.defineProperty(future, method, { value, configurable: true, writable: true });
  }
}

/** The obligation to release a guard. */
export class Unreleased extends Obligation {
  readonly isGuard = true;
  private readonly takenAt: CallSite;

  constructor(
    private readonly guard: { readonly held: boolean },
    private readonly owner: TaskDebugInfo,
    private readonly lock: string,
  ) {
    super(guard, owner.tracker);
    this.takenAt = new CallSite(owner.spawnedAt);
  }

  get done(): boolean {
    return !this.guard.held;
  }

  reportLeak(): void {
    const { owner, lock } = this;
    owner.report(
      "leaked-guard",
      `A guard of ${lock} was still held when ${owner.task.label} ended, so others will wait for ever. ` +
        `Declare it with using, or release it in a finally block.\nIt was taken at ${this.takenAt}`,
      lock,
    );
  }
}
