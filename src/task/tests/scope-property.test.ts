// Random trees of scopes, stopped at random moments, on an executor that makes one poll at a time.

import assert from "node:assert/strict";
import fc from "fast-check";
import { type Coroutine, type Future, type JoinHandle, race, type Scope, scope, sleep, yieldNow } from "rouse";
import { manual } from "../../../runtime/executor/tests/probe.fixture.js";
import { test } from "../../../runtime/testing/tests/harness.fixture.js";

type Step =
  | { kind: "sleep"; ms: number }
  | { kind: "yield" | "throw" | "cancel" | "abortChild" }
  | { kind: "defer"; ms: number; fails: boolean }
  | { kind: "join"; ms: number; catches: boolean }
  | { kind: "spawn"; steps: Step[] }
  | { kind: "nest"; steps: Step[]; ms: number; catches: boolean };

const ms = fc.nat(3);
const patience = fc.constantFrom(1, 2, Infinity, Infinity);
const kind = <K extends string>(...kinds: K[]) => fc.constantFrom(...kinds);

function program(depth: number): fc.Arbitrary<Step[]> {
  const steps: fc.Arbitrary<Step>[] = [
    fc.record({ kind: kind("sleep"), ms }),
    fc.record({ kind: kind("yield", "yield", "throw", "throw", "cancel", "abortChild") }),
    fc.record({ kind: kind("defer"), ms, fails: fc.nat(3).map((n) => n === 1) }),
    fc.record({ kind: kind("join"), ms: patience, catches: fc.boolean() }),
  ];
  if (depth > 0) {
    const spawn = fc.record({ kind: kind("spawn"), steps: program(depth - 1) });
    steps.push(
      spawn,
      spawn,
      fc.record({ kind: kind("nest"), steps: program(depth - 1), ms: patience, catches: fc.boolean() }),
    );
  }
  return fc.array(fc.oneof(...steps), { minLength: depth, maxLength: 7, size: "max" });
}

/** What one scope has begun and not finished. */
class Node {
  readonly inner: Node[] = [];
  readonly cleanups: object[] = [];
  inBody = false;
  inCleanup = false;

  get unwound(): boolean {
    return !this.inBody && this.inner.every((node) => node.unwound);
  }

  get over(): boolean {
    return !this.inBody && !this.inCleanup && this.cleanups.length === 0 && this.inner.every((node) => node.over);
  }
}

class Run {
  /** Collected, since an assertion that threw inside a task would be one more failure for the scopes to handle. */
  readonly broken: string[] = [];
  readonly raised: number[] = [];
  readonly arrived: unknown[] = [];
  readonly handles: JoinHandle<unknown>[] = [];
  stopped = false;

  expect(holds: boolean, rule: string): void {
    if (!holds) this.broken.push(rule);
  }

  raise(): never {
    throw this.raised.push(this.raised.length + 1);
  }

  open(steps: Step[], outer: Node): Future<void> {
    const node = new Node();
    outer.inner.push(node);
    const opened = scope((s) => this.body(steps, s, node));
    const ended = () => this.expect(node.over, "a scope ends after all that is in it");
    return opened
      .orElse((error) => {
        ended();
        throw error;
      })
      .map(ended);
  }

  *body(steps: Step[], s: Scope, node: Node): Coroutine<void> {
    const children: JoinHandle<void>[] = [];
    let dropped = true;
    node.inBody = true;
    try {
      for (const step of steps) {
        this.expect(!this.stopped, "no ordinary line runs after an abort");
        yield* this.perform(step, s, node, children);
      }
      dropped = false;
    } catch (error) {
      dropped = false;
      throw error;
    } finally {
      node.inBody = false;
      if (dropped) this.expect(node.unwound, "a drop unwinds from the inside out");
    }
  }

  *perform(step: Step, s: Scope, node: Node, children: JoinHandle<void>[]): Coroutine<void> {
    if (step.kind === "sleep") yield* sleep(step.ms);
    else if (step.kind === "yield") yield* yieldNow();
    else if (step.kind === "throw") this.raise();
    else if (step.kind === "cancel") s.cancel();
    else if (step.kind === "abortChild") children.at(-1)?.abort();
    else if (step.kind === "defer") this.defer(step, s, node);
    else if (step.kind === "nest") yield* this.wait(this.open(step.steps, node), step);
    else if (step.kind === "join") yield* this.wait(children.pop() ?? yieldNow(), step);
    else if (step.kind === "spawn") {
      const child = s.spawn(this.open(step.steps, node));
      children.push(child);
      this.handles.push(child);
    }
  }

  *wait(awaited: Future<unknown>, { ms, catches }: { ms: number; catches: boolean }): Coroutine<void> {
    try {
      yield* race([sleep(ms), awaited]);
    } catch (error) {
      if (!catches) throw error;
      this.arrived.push(error);
    }
  }

  defer({ ms, fails }: { ms: number; fails: boolean }, s: Scope, node: Node): void {
    const cleanup = () => {
      this.expect(!node.inBody && node.inner.every((each) => each.over), "cleanups come after the children");
      this.expect(!node.inCleanup && node.cleanups.pop() === cleanup, "cleanups run once each, last first");
      node.inCleanup = true;
      return sleep(ms).map(() => {
        node.inCleanup = false;
        if (fails) this.raise();
      });
    };
    node.cleanups.push(cleanup);
    s.defer(cleanup);
  }
}

/** What happens before each poll: mostly nothing. A number aborts one of the children. */
const meddling = fc.oneof(
  { weight: 40, arbitrary: fc.constant("nothing") },
  { weight: 10, arbitrary: fc.constant("time") },
  { weight: 4, arbitrary: fc.nat(20) },
  { weight: 1, arbitrary: kind("abort", "shutdown") },
);

test("however a tree of scopes is stopped, all of it ends in order, and each failure arrives exactly once", () => {
  const moves = fc.array(meddling, { maxLength: 60, size: "max" });
  const property = fc.property(program(4), moves, (steps, moves) => {
    const { executor, clock, errors, pass } = manual();
    const run = new Run();
    const top = new Node();
    const root = executor.spawn(run.wait(run.open(steps, top), { ms: Infinity, catches: true }));
    const check = () => run.expect(root.state === "running" || top.over, "a task settles after its cleanups");
    for (const move of moves) {
      run.stopped ||= move === "abort" || move === "shutdown";
      if (move === "time") clock.advance(1);
      else if (move === "abort") root.abort();
      else if (move === "shutdown") executor.shutdown();
      else if (typeof move === "number") run.handles[move % run.handles.length]?.abort();
      executor.step();
      check();
    }
    for (let ms = 0; ms < 1000 && executor.size > 0; ms++) {
      pass(1);
      check();
    }
    assert.deepEqual([run.broken, top.over, executor.size, executor.stats().timers], [[], true, 0, 0]);
    const arrived = [...run.arrived, ...errors].filter((error) => error.name !== "CancelledError");
    assert.deepEqual(
      arrived.sort((a, b) => a - b),
      run.raised,
    );
  });
  fc.assert(property, { seed: 1, numRuns: 2000 });
});

test.run();
