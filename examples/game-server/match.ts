// The rules of a small shooter on a line. They read no real time and no Math.random, and the game has no budget, so the
// state depends only on which commands came before which tick.
import { type Coroutine, scope, sleep } from "rouse";
import { GameLoop, type Group, nextFrame } from "rouse/game";

export const TICK_MS = 20;
const ARENA = 100;
const RELOAD_MS = 200;
const RESPAWN_MS = 300;

/** What a client sends. */
export interface Command {
  player: string;
  action: "join" | "leave" | "left" | "right" | "fire";
}

/** The commands of each tick: all that it takes to play a match again. */
export type Recording = Command[][];

interface Player {
  x: number;
  heading: 1 | -1;
  alive: boolean;
  loaded: boolean;
  score: number;
}

export class Match {
  readonly recording: Recording = [];
  readonly events: string[] = [];
  readonly players = new Map<string, Player>();
  readonly #groups = new Map<Player, Group<"move" | "shots">>();
  readonly #game = new GameLoop({ phases: ["move", "shots"] });

  /** Applies the commands, and moves the world on by one tick. */
  tick(commands: Command[]): void {
    this.recording.push(commands);
    for (const command of commands) this.#apply(command);
    this.#game.frame(TICK_MS);
  }

  /** Everything that a replay must reproduce. */
  get state(): string {
    return JSON.stringify([this.#game.time, [...this.players], this.events]);
  }

  #apply({ player: name, action }: Command): void {
    const player = this.players.get(name);
    if (player === undefined) {
      if (action === "join") this.#join(name);
    } else if (action === "left") player.heading = -1;
    else if (action === "right") player.heading = 1;
    else if (action === "fire") this.#groups.get(player)?.spawn(this.#fire(name, player), { phase: "shots" });
    else if (action === "leave") {
      // One call ends the player's walk, its reload and its shots in flight.
      this.#groups.get(player)?.cancel();
      this.#groups.delete(player);
      this.players.delete(name);
    }
  }

  #join(name: string): void {
    const player: Player = {
      x: (this.players.size * 37 + 10) % ARENA,
      heading: 1,
      alive: true,
      loaded: true,
      score: 0,
    };
    const group = this.#game.group();
    this.players.set(name, player);
    this.#groups.set(player, group);
    group.spawn(this.#live(name, player), { name });
  }

  *#live(name: string, player: Player): Coroutine<void> {
    this.#note(`${name} joins`);
    try {
      for (;;) {
        while (player.alive) {
          player.x = Math.min(ARENA, Math.max(0, player.x + player.heading));
          yield* nextFrame();
        }
        yield* sleep(RESPAWN_MS);
        player.alive = true;
        this.#note(`${name} is back`);
      }
    } finally {
      this.#note(`${name} leaves`);
    }
  }

  *#fire(name: string, shooter: Player): Coroutine<void> {
    if (!shooter.alive || !shooter.loaded) return;
    shooter.loaded = false;
    const flight = this.#fly(name, shooter);
    yield* scope(function* (s) {
      s.spawn(flight);
      yield* sleep(RELOAD_MS);
      shooter.loaded = true;
    });
  }

  *#fly(name: string, shooter: Player): Coroutine<void> {
    for (let { x, heading } = shooter; x >= 0 && x <= ARENA; x += heading * 5) {
      for (const [targetName, target] of this.players) {
        if (target === shooter || !target.alive || Math.abs(target.x - x) > 3) continue;
        target.alive = false;
        shooter.score++;
        this.#note(`${name} hits ${targetName}`);
        return;
      }
      yield* nextFrame();
    }
  }

  #note(event: string): void {
    this.events.push(`tick ${this.recording.length}: ${event}`);
  }
}

/** Plays a recording as fast as it can. */
export function replay(recording: Recording): Match {
  const match = new Match();
  for (const commands of recording) match.tick(commands);
  return match;
}
