// Notices when the future under test polls or drops one of Rouse's futures that has ended. It learns of those futures
// through the hook that `debug` uses, so the runtime does no work for it.
//
// A future that the runtime has taken over is not watched. Nor is a call that a future makes on itself while it is polled
// or dropped. Any other call of its own `drop()` would count as its owner's, so Rouse's futures make none.

import { ready } from "../../src/future/basics.js";
import { type DebugHooks, debugHooks, installHooks } from "../../src/future/debug-hooks.js";
import { Pending } from "../../src/future/poll.js";
import type { Fault } from "./contract.js";

type Child = { $owned?: boolean };

const ignore = (): undefined => undefined;
const pass = <T>(value: T): T => value;

const NO_HOOKS: DebugHooks = {
  track: ignore,
  called: ignore,
  placeOf: ignore,
  sleeping: ignore,
  handedOver: pass,
  sent: ignore,
  dropped: ignore,
  opened: pass,
  locked: ignore,
};

/** The children of the future in one run. */
export class Children {
  private readonly states = new WeakMap<Child, "running" | "finished" | "been dropped">();

  constructor(private readonly faults: Fault[]) {}

  /** Calls `action`, and watches the futures that it makes. */
  during<R>(action: () => R): R {
    const outer = debugHooks();
    const hooks: DebugHooks = {
      ...(outer ?? NO_HOOKS),
      track: (future, maker) => {
        outer?.track(future, maker);
        this.watch(future, maker);
      },
    };
    installHooks(hooks);
    // `ready` calls no hook, so its class is watched instead.
    const unwatchReady = this.watch(Object.getPrototypeOf(ready()), "ready");
    try {
      return action();
    } finally {
      unwatchReady();
      if (debugHooks() === hooks) installHooks(outer);
    }
  }

  /** Replaces the methods of a future or a prototype, and returns what puts them back. */
  private watch(target: object, maker: string): () => void {
    const undos = (["poll", "drop"] as const).map((method) => {
      const before = Object.getOwnPropertyDescriptor(target, method);
      const original = Reflect.get(target, method);
      const children = this;
      function value(this: Child, ...args: unknown[]): unknown {
        return children.call(this, method, maker, () => original.apply(this, args));
      }
      Object.defineProperty(target, method, { value, configurable: true, writable: true });
      return () => (before ? Object.defineProperty(target, method, before) : Reflect.deleteProperty(target, method));
    });
    return () => {
      for (const undo of undos) undo();
    };
  }

  private call(child: Child, method: "poll" | "drop", maker: string, original: () => unknown): unknown {
    const state = this.states.get(child);
    if (child.$owned || state === "running") return original();
    if (state !== undefined) {
      const verb = method === "poll" ? "polled" : "dropped";
      const what = `The future ${verb} a child, made by ${maker}(), that had already ${state}.`;
      this.faults.push({ rule: "ended-child", what, cause: new Error(`The child was ${verb} here.`) });
    }
    this.states.set(child, "running");
    let result: unknown;
    try {
      result = original();
      return result;
    } finally {
      if (result === Pending) this.states.delete(child);
      else this.states.set(child, method === "poll" ? "finished" : "been dropped");
    }
  }
}
