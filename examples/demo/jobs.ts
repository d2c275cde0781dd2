// What runs on the pool.
import { all, type Coroutine } from "rouse";
import { fork } from "rouse/pool";
import { STEPS } from "./maze.js";

/** A path from each stop to the next. Each search is a fork, which an idle worker can steal. */
export function* planTour(walls: Uint8Array, stops: number[]): Coroutine<number[][]> {
  return yield* all(stops.slice(1).map((stop, index) => fork(findPath, walls, stops[index], stop)));
}

/** The cells of a shortest path, with both ends. The search is breadth first, from the far end. */
export function findPath(walls: Uint8Array, from: number, to: number): number[] {
  const next = new Int16Array(walls.length);
  const queue = [to];
  for (const cell of queue) {
    for (const step of STEPS) {
      if (walls[cell + step] || next[cell + step]) continue;
      next[cell + step] = cell;
      queue.push(cell + step);
    }
  }
  const path = [from];
  for (let cell = from; cell !== to; cell = next[cell]) path.push(next[cell]);
  return path;
}
