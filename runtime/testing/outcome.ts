// How a run ended, in words. Two runs agree if their words do, so what is compared is what a message shows.

import { show } from "../../src/util/checks.js";
import { showError } from "./contract.js";

/** Deeper than this, values are not told apart. That also ends the walk of a cycle. */
const DEPTH = 4;

/** Spells out plain data. An instance of a class is known by its class alone, as its fields may be any run's own. */
function spell(value: unknown, depth: number): string {
  if (typeof value === "string") return JSON.stringify(value);
  if (value instanceof Error) return showError(value);
  if (typeof value !== "object" || value === null || depth === 0) return show(value);
  if (Array.isArray(value)) return `[${value.map((item) => spell(item, depth - 1)).join(", ")}]`;
  if (Object.getPrototypeOf(value) !== Object.prototype) return show(value);
  const fields = Object.keys(value).sort();
  return `{ ${fields.map((key) => `${key}: ${spell(Reflect.get(value, key), depth - 1)}`).join(", ")} }`;
}

/** As in `returned [1, 2]` or `threw TimeoutError: …`. */
export function spellOutcome(outcome: PromiseSettledResult<unknown>): string {
  return outcome.status === "fulfilled"
    ? `returned ${spell(outcome.value, DEPTH)}`
    : `threw ${spell(outcome.reason, DEPTH)}`;
}

/** Cuts a long outcome short for a message. */
export function abridge(text: string): string {
  return text.length > 120 ? `${text.slice(0, 120)}…` : text;
}
