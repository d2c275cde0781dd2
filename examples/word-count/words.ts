// What a word is, and how a stream of text is split into words.

/** How often each word occurs. A Map, since "__proto__" and "constructor" are words too. */
export type Words = Map<string, number>;

/** The same as one string and one array, which cross between threads far faster than a Map of many strings. */
export interface PackedWords {
  text: string;
  counts: Float64Array;
}

// biome-ignore lint/suspicious/noControlCharactersInRegex: a log's colour code is a run of its own, to keep "31m" off the next word
const RUN = /[\p{L}\p{N}_][\p{L}\p{M}\p{N}_]*(?:['’]\p{L}[\p{L}\p{M}]*)*|\x1b(?:\[[\d;]*[a-zA-Z]?)?/gu;
const LETTER = /\p{L}/u;
const UNSPACED_SCRIPT = /[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Thai}\p{sc=Lao}\p{sc=Khmer}\p{sc=Myanmar}]/u;
const segmenter = new Intl.Segmenter("und", { granularity: "word" });

// These two bound the memory that any input takes. A longer run of letters is encoded data, not a word.
const MAX_LENGTH = 500;
const MAX_DISTINCT = 5_000_000;

/** Adds `count` occurrences of `word`. */
export function add(words: Words, word: string, count: number): void {
  const before = words.get(word);
  // A new word is copied, since a substring keeps the whole text that it came from in memory.
  words.set(before === undefined ? ` ${word}`.slice(1) : word, (before ?? 0) + count);
  if (words.size > MAX_DISTINCT) {
    throw new RangeError(`More than ${MAX_DISTINCT.toLocaleString("en")} different words. Count fewer files at once.`);
  }
}

/** Makes `words` cheap to send. */
export function pack(words: Words): PackedWords {
  return { text: [...words.keys()].join(" "), counts: Float64Array.from(words.values()) };
}

/** Each word with its count. */
export function unpack({ text, counts }: PackedWords): [string, number][] {
  return text === "" ? [] : text.split(" ").map((word, index) => [word, counts[index]]);
}

/** Counts the words of a text that arrives in pieces, ignoring case. A word has at least one letter. */
export function countWords(pieces: Iterable<string>): Words {
  const words: Words = new Map();
  let unfinished = "";
  for (const piece of pieces) {
    const text = unfinished + piece;
    const runs: string[] = text.match(RUN) ?? [];
    // The last word may go on in the next piece, also after an apostrophe. A run that is too long stays too long.
    const mayGoOn = runs.length > 0 && text.replace(/['’]$/, "").endsWith(runs[runs.length - 1]);
    unfinished = mayGoOn ? text.slice(text.lastIndexOf(runs.pop() ?? "")).slice(-2 * MAX_LENGTH) : "";
    for (const run of runs) addRun(words, run);
  }
  for (const run of unfinished.match(RUN) ?? []) addRun(words, run);
  return words;
}

function addRun(words: Words, run: string): void {
  if (run.length > MAX_LENGTH) return;
  const lower = run.toLowerCase();
  const count = words.get(lower);
  if (count !== undefined) {
    words.set(lower, count + 1);
  } else if (LETTER.test(lower) && !lower.startsWith("\x1b")) {
    const word = lower.normalize().replaceAll("’", "'");
    if (!UNSPACED_SCRIPT.test(word)) add(words, word, 1);
    else for (const { segment } of segmenter.segment(word)) if (LETTER.test(segment)) add(words, segment, 1);
  }
}
