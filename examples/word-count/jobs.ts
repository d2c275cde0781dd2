// The count itself. Every worker loads this module, and can run the functions that it exports.
import { type Coroutine, type Future, yieldNow } from "rouse";
import { fork } from "rouse/pool";
import { type Entry, listDirectory, readText, type Skipped, skip } from "./files.js";
import { DONE, FOUND } from "./progress-bar.js";
import { add, countWords, type PackedWords, pack, unpack, type Words } from "./words.js";

export { listDirectory };

const BATCH_BYTES = 2 ** 20;
const BATCH_FILES = 200;
/** Results wait in memory until they are merged, so only this many batches are under way at once. */
const MAX_BATCHES = 64;

/** The result of a count. */
export interface Tally {
  files: number;
  /** The files among those that are not UTF-8 or UTF-16, and were read as Windows-1252. */
  guessed: string[];
  words: PackedWords;
  skipped: Skipped[];
}

/** A tally that is still growing. */
type Total = Omit<Tally, "words"> & { words: Words };

/** Where the two kinds of job run: all that differs between the pool and one thread. */
interface Jobs {
  list(directory: string): Future<(Entry | Skipped)[]>;
  count(paths: string[]): Future<Tally>;
}

/** Counts the files under `root`, a real path, with a fork per directory and per batch of files. */
export function* countOnPool(root: string, progress: Int32Array): Coroutine<Tally> {
  return yield* countTree(root, progress, {
    list: (directory) => fork(listDirectory, directory),
    count: (paths) => fork(countFiles, paths, progress),
  });
}

/** The same count with plain calls in place of forks. */
export function countOnThisThread(root: string, progress: Int32Array): Coroutine<Tally> {
  const call = <T>(job: () => T): Future<T> => yieldNow().map(job); // the yield lets the progress bar draw
  return countTree(root, progress, {
    list: (directory) => call(() => listDirectory(directory)),
    count: (paths) => call(() => countFiles(paths, progress)),
  });
}

/** Counts a batch of files. A fork that throws fails its parent, so a bad file becomes part of the result. */
export function countFiles(paths: string[], progress: Int32Array): Tally {
  const words: Words = new Map();
  const skipped: Skipped[] = [];
  const guessed: string[] = [];
  for (const path of paths) {
    try {
      // A file is added only once it is read to its end, where it may still turn out to be binary.
      let isGuess = false;
      const text = readText(path, () => {
        isGuess = true;
      });
      for (const [word, count] of countWords(text)) add(words, word, count);
      if (isGuess) guessed.push(path);
    } catch (error) {
      skipped.push(skip(path, error));
    }
    Atomics.add(progress, DONE, 1);
  }
  return { files: paths.length - skipped.length, guessed, words: pack(words), skipped };
}

function* countTree(root: string, progress: Int32Array, jobs: Jobs): Coroutine<Tally> {
  const total: Total = { files: 0, guessed: [], words: new Map(), skipped: [] };
  const files = yield* findFiles(root, jobs, total.skipped);
  Atomics.add(progress, FOUND, files.length);

  const counts: Future<Tally>[] = [];
  for (const paths of batches(files)) {
    counts.push(jobs.count(paths));
    for (const oldest of counts.splice(0, counts.length - MAX_BATCHES)) merge(total, yield* oldest);
  }
  for (const count of counts) merge(total, yield* count);
  return { ...total, words: pack(total.words) };
}

/** Listings are joined in the order of their forks, so timing never decides which of two links to a file counts. */
function* findFiles(root: string, jobs: Jobs, skipped: Skipped[]): Coroutine<Entry[]> {
  const files: Entry[] = [];
  const seen = new Set<string>();
  const listings = [jobs.list(root)];
  for (const listing of listings) {
    for (const entry of yield* listing) {
      if ("reason" in entry) skipped.push(entry);
      else if (entry.path === root || seen.has(entry.id)) skipped.push({ path: entry.path, reason: "reached twice" });
      else {
        seen.add(entry.id);
        if (entry.isDirectory) listings.push(jobs.list(entry.path));
        else files.push(entry);
      }
    }
  }
  return files;
}

function* batches(files: Entry[]): Generator<string[]> {
  let paths: string[] = [];
  let bytes = 0;
  for (const file of files) {
    paths.push(file.path);
    bytes += file.bytes;
    if (bytes < BATCH_BYTES && paths.length < BATCH_FILES) continue;
    yield paths;
    paths = [];
    bytes = 0;
  }
  if (paths.length > 0) yield paths;
}

function merge(total: Total, part: Tally): void {
  total.files += part.files;
  total.guessed.push(...part.guessed);
  total.skipped.push(...part.skipped);
  for (const [word, count] of unpack(part.words)) add(total.words, word, count);
}
