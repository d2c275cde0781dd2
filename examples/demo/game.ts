// Puts the pool, the game loop and the controls together.
import { GameLoop } from "rouse/game";
import { Pool, threadsAvailable } from "rouse/pool";
import { chart } from "./chart.js";
import * as jobs from "./jobs.js";
import { COLUMNS, makeMaze, ROWS } from "./maze.js";
import { type Agent, live, type World } from "./scripts.js";
import { element, painter } from "./view.js";

const AGENTS = 3000;

export async function play(): Promise<void> {
  const pool = await Pool.start({
    jobs,
    createWorker: () => new Worker(new URL("./worker.ts", import.meta.url), { type: "module" }),
    workers: threadsAvailable() ? Math.max(2, Math.min(4, navigator.hardwareConcurrency - 1)) : 0,
  });
  const game = new GameLoop({ phases: ["update"] });
  const world: World = {
    pool,
    walls: makeMaze(),
    beacons: [7 * COLUMNS + 9, 7 * COLUMNS + 39, 27 * COLUMNS + 9, 27 * COLUMNS + 39],
    agents: new Set(),
    bursts: new Set(),
    effects: game.group({ unscaled: true }),
    cleanups: 0,
  };
  for (let id = 1; id <= AGENTS; id++) {
    const group = game.group();
    group.spawn(live(world, group, id));
  }
  connectControls(game, world);

  const paint = painter(world);
  const total = (figure: "steals" | "jobs") => pool.stats().workers.reduce((sum, worker) => sum + worker[figure], 0);
  const charts = [chart("time", 0, 1), chart("polls", 1), chart("steals", 2)];
  let last: number | undefined;
  let stolen = 0;
  requestAnimationFrame(function frame(now) {
    requestAnimationFrame(frame);
    game.frame(now - (last ?? now));
    last = now;
    paint();

    const { elapsedMs, polls, deferred } = game.lastFrame;
    const before = stolen;
    stolen = total("steals");
    [elapsedMs, polls, stolen - before].forEach((value, index) => charts[index](value));
    const counts = { agents: world.agents.size, cleanups: world.cleanups, stolen, jobs: total("jobs"), deferred };
    for (const [id, count] of Object.entries(counts)) element(id).textContent = String(count);
  });
}

function connectControls(game: GameLoop, world: World): void {
  const onInput = (id: string, apply: (input: HTMLInputElement) => void): void => {
    const input = element<HTMLInputElement>(id);
    input.oninput = () => apply(input);
    apply(input);
  };
  onInput("pause", ({ checked }) => (checked ? game.pause() : game.resume()));
  onInput("slow", ({ checked }) => {
    game.timeScale = checked ? 0.2 : 1;
  });
  onInput("budget", ({ valueAsNumber }) => {
    game.budgetMs = valueAsNumber;
    element("budget-ms").textContent = `${valueAsNumber.toFixed(1)} ms`;
  });

  const canvas = element("maze");
  canvas.onclick = ({ offsetX, offsetY }) => {
    const x = (offsetX / canvas.clientWidth) * COLUMNS - 0.5;
    const y = (offsetY / canvas.clientHeight) * ROWS - 0.5;
    const distance = (agent: Agent) => Math.hypot(agent.x - x, agent.y - y);
    const [nearest] = [...world.agents].sort((a, b) => distance(a) - distance(b));
    nearest?.group.cancel();
  };
}
