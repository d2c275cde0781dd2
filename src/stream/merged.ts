import { mustStop, yieldTurn } from "../future/await.js";
import { describe, listSome, NAMED, waitsOn } from "../future/describe.js";
import { type Context, Pending, type Poll } from "../future/poll.js";
import { Deque } from "../util/deque.js";
import { Done } from "./items.js";
import { type Listen, listenToAll } from "./listening.js";
import { type Fused, fuse, type Source } from "./source.js";

/** The source behind `merge`. Its sources take turns, so one that is always ready starves no other. */
export class Merged<T> implements Source<T> {
  /** Those that have not ended, in the order of their turns. */
  private readonly sources = new Deque<Fused<T>>();
  readonly $listen: Listen | undefined;

  constructor(sources: Source<T>[]) {
    this.$listen = listenToAll(sources);
    for (const source of sources) this.sources.push(fuse(source));
  }

  pollNext(ctx: Context): Poll<T | typeof Done> {
    for (let turns = this.sources.size; turns > 0; turns--) {
      if (mustStop(ctx)) return yieldTurn(ctx);
      const item = this.takeTurn(ctx);
      if (item === Pending || item === Done) continue;
      // As in `Operator`, a reader that has its item waits nowhere.
      this.cancelNext();
      return item;
    }
    return this.sources.size === 0 ? Done : Pending;
  }

  private takeTurn(ctx: Context): Poll<T | typeof Done> {
    const source = this.sources.shift();
    this.sources.push(source);
    try {
      const item = source.pollNext(ctx);
      if (item === Done) this.sources.pop();
      return item;
    } catch (error) {
      this.drop();
      throw error;
    }
  }

  cancelNext(): void {
    for (let i = 0; i < this.sources.size; i++) this.sources.at(i).cancelNext();
  }

  drop(): void {
    for (let i = 0; i < this.sources.size; i++) this.sources.at(i).drop();
  }

  [waitsOn](now: number): string {
    const parts = Array.from({ length: Math.min(this.sources.size, NAMED) }, (_, i) =>
      describe(this.sources.at(i), now),
    );
    return `merge(${listSome(parts, "; ", this.sources.size)})`;
  }
}
