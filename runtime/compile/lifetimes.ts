// Which variables a frame needs at each wait. The cases stand in the order of the source, and only a loop jumps back. So a
// variable is needed from its first mention to its last, and to the end of each loop that mentions it and begins after it.

import type { Variable } from "./code.js";

/** A stretch of the machine, counted in cases. */
interface Stretch {
  from: number;
  to: number;
}

/** The lifetimes of one machine's variables. */
export class Lifetimes {
  private readonly mentions = new Map<Variable, Stretch>();
  private readonly fromStart = new Set<Variable>();
  private readonly places = new Map<number, number>();
  /** In the order of their ends. */
  private readonly loops: Stretch[] = [];

  /** Every variable that has been mentioned. */
  get variables(): Variable[] {
    return [...this.mentions.keys()];
  }

  /** The case `id` begins. */
  mark(id: number): void {
    this.places.set(id, this.places.size + 1);
  }

  /** The present case jumps to the case `id`. */
  jump(id: number): void {
    const from = this.places.get(id);
    if (from !== undefined) this.loops.push({ from, to: this.places.size });
  }

  /** The present case mentions `variable`. */
  mention(variable: Variable): void {
    const here = this.places.size;
    this.mentions.set(variable, { from: this.mentions.get(variable)?.from ?? here, to: here });
  }

  /** Its first mention may read it, where that of any other variable gives it its value. */
  startsAlive(variable: Variable): void {
    this.fromStart.add(variable);
  }

  /** Those of the cases `waits` at which a resumed frame needs `variable`. */
  neededAt(variable: Variable, waits: number[]): number[] {
    let { from, to } = this.mentions.get(variable) as Stretch;
    if (this.fromStart.has(variable)) from = -1;
    for (const loop of this.loops) if (from < loop.from && to >= loop.from) to = Math.max(to, loop.to);
    return waits.filter((id) => from < (this.places.get(id) as number) && (this.places.get(id) as number) <= to);
  }
}
