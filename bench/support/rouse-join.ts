import type { Coroutine, Future } from "rouse";

/** Starts `size` tasks or jobs, then joins them in order and adds up their results. */
export function* startAndJoin(size: number, start: (index: number) => Future<number>): Coroutine<number> {
  const handles: Future<number>[] = [];
  for (let i = 0; i < size; i++) handles.push(start(i));
  let sum = 0;
  for (let i = 0; i < size; i++) sum += yield* handles[i];
  return sum;
}
