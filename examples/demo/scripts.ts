// What runs in the game loop. Each agent is one coroutine, in a group of its own.
import { type Coroutine, sleep } from "rouse";
import { type Group, tween } from "rouse/game";
import type { Pool } from "rouse/pool";
import { planTour } from "./jobs.js";
import { below, column, randomRoom, row } from "./maze.js";

/** `x` and `y` count in cells. `goal` is the index of the beacon that its tour visits. */
export type Agent = { id: number; x: number; y: number; goal: number; group: Group };
/** What a removed agent leaves behind. `t` goes from 0 to 1. */
export type Burst = { agent: Agent; t: number };

export interface World {
  pool: Pool;
  walls: Uint8Array;
  beacons: number[];
  agents: Set<Agent>;
  bursts: Set<Burst>;
  /** Unscaled, so that a burst plays during a pause too. */
  effects: Group;
  cleanups: number;
}

/** An agent's whole life. It ends only when its group is cancelled. */
export function* live(world: World, group: Group, id: number): Coroutine<void> {
  let cell = randomRoom();
  const agent: Agent = { id, x: column(cell), y: row(cell), goal: below(world.beacons.length), group };
  const msPerCell = 70 + below(130);
  const lane = { x: (Math.random() - 0.5) * 0.7, y: (Math.random() - 0.5) * 0.7 };
  const place = (path: number[], t: number): void => {
    const along = t * (path.length - 1);
    const from = path[Math.floor(along)];
    const to = path[Math.ceil(along)];
    agent.x = column(from) + (column(to) - column(from)) * (along % 1) + lane.x;
    agent.y = row(from) + (row(to) - row(from)) * (along % 1) + lane.y;
  };
  place([cell], 0);
  world.agents.add(agent);
  try {
    for (;;) {
      yield* sleep(below(1500));
      agent.goal = below(world.beacons.length);
      const stops = [cell, world.beacons[agent.goal], randomRoom()];
      // With abortOnDrop, removing the agent also cancels its searches on the other threads.
      const paths = yield* world.pool.spawn(planTour, world.walls, stops).abortOnDrop();
      for (const path of paths) yield* tween(path.length * msPerCell, (t) => place(path, t));
      cell = stops[2];
    }
  } finally {
    // A cancel lands here from any of the waits above.
    world.agents.delete(agent);
    world.cleanups++;
    world.effects.spawn(explode(world, agent));
  }
}

function* explode(world: World, agent: Agent): Coroutine<void> {
  const burst = { agent, t: 0 };
  world.bursts.add(burst);
  yield* tween(1800, (t) => {
    burst.t = t;
  });
  world.bursts.delete(burst);
}
