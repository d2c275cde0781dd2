import { show } from "./checks.js";

/** A bundler may define this as false, to leave the warnings out. */
declare const __ROUSE_DIAGNOSTICS__: boolean;

/** What Piscina, Tinypool and `postMessage` call some of Rouse's options. No likeness of spelling would find these. */
const OTHER_NAMES: Readonly<Record<string, string>> = {
  filename: "module",
  maxQueue: "maxPending",
  maxThreads: "workers",
  maxWorkers: "workers",
  minThreads: "workers",
  threads: "workers",
  transferList: "transfer",
};

const warned = /* @__PURE__ */ new Set<string>();

/**
 * Passes on an object of options. A bare value in its place would otherwise be ignored. `example` shows a right call,
 * as in "retry(make, { attempts: 5 })". A key that is not `known` gets one warning, since an error would break
 * programs.
 */
export function checkOptions<T>(options: T, example: string, known: readonly string[] | "any"): T {
  if (typeof options !== "object" || options === null || Array.isArray(options)) {
    throw new TypeError(`${callerOf(example)} takes options, as in ${example}, not ${show(options)}.`);
  }
  if (known !== "any") warnOfUnknownKeys(options, example, known);
  return options;
}

/** The warning of `checkOptions` alone. `who` is a name or an example. */
export function warnOfUnknownKeys(options: object, who: string, known: readonly string[]): void {
  if (typeof __ROUSE_DIAGNOSTICS__ === "undefined" || __ROUSE_DIAGNOSTICS__) {
    for (const key of Object.keys(options)) {
      if (!known.includes(key) && Reflect.get(options, key) !== undefined) warnOnce(callerOf(who), key, known);
    }
  }
}

function callerOf(example: string): string {
  return example.split("(")[0].replace("new ", "");
}

function warnOnce(who: string, key: string, known: readonly string[]): void {
  if (warned.has(`${who} ${key}`)) return;
  warned.add(`${who} ${key}`);
  const nearest = known.includes(OTHER_NAMES[key])
    ? OTHER_NAMES[key]
    : known.reduce((best, name) => (editDistance(key, name) < editDistance(key, best) ? name : best));
  console.warn(`Rouse: ${who} has no option ${show(key)}, and ignores it. The nearest that it has is "${nearest}".`);
}

/** Levenshtein's distance, ignoring case. */
function editDistance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, j) => j);
  for (let i = 0; i < a.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < b.length; j++) {
      const change = a[i].toLowerCase() === b[j].toLowerCase() ? 0 : 1;
      next.push(Math.min(row[j] + change, row[j + 1] + 1, next[j] + 1));
    }
    row = next;
  }
  return row[b.length];
}
