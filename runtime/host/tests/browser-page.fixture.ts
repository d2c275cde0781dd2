// Puts Rouse where the functions that a test evaluates in the page can reach it.
import * as rouse from "rouse";
import * as game from "rouse/game";
import { Pool, type PoolOptions } from "rouse/pool";
import * as shared from "rouse/shared";
import * as testing from "rouse/testing";
import * as jobs from "./browser-jobs.fixture.js";

/** `name` tells the worker how to misbehave. */
function start(name = "", options: PoolOptions = {}): Promise<Pool> {
  const createWorker = () => new Worker("browser-worker.fixture.js", { type: "module", name });
  return Pool.start({ jobs, workers: 2, createWorker, ...options });
}

const kit = { ...rouse, ...shared, game, testing, Pool, jobs, start };
export type Kit = typeof kit;
Object.assign(globalThis, { kit });
