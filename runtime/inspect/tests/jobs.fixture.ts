// The jobs of the tests of dumps and traces.
import { type Coroutine, never, scope, sleep, yieldNow } from "rouse";
import { fork } from "rouse/pool";
import { arrivals, arrive, type Gate, hold } from "../../pool/tests/gate.fixture.js";

export function block(gate: Gate): void {
  hold(gate);
}

export function* wait(gate: Gate): Coroutine<void> {
  arrive(gate);
  yield* never();
}

/** It keeps its worker until the other has stolen the fork. */
export function* waitForAThief(gate: Gate): Coroutine<void> {
  const child = fork(wait, gate);
  while (arrivals(gate) === 0);
  yield* child;
}

/** Its worker is held while it copies the result. */
export const slowToCopy = (gate: Gate): object => ({
  get field() {
    return hold(gate);
  },
});

export function* forkSlowToCopy(gate: Gate): Coroutine<void> {
  const child = fork(slowToCopy, gate);
  while (arrivals(gate) === 0);
  yield* child;
}

export function napInAScope(name: string) {
  return scope((s) => s.spawn(sleep(60_000), { name }));
}

export function* yields(times: number): Coroutine<void> {
  for (let i = 0; i < times; i++) yield* yieldNow();
}

export function die(): void {
  process.exit(1);
}
