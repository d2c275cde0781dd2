import { type Coroutine, Done, ready, sleep, yieldNow } from "rouse";
import { countPrimes } from "../fork-join/jobs.js";
import type { Command, Streams, System } from "./process.js";

function number(text: string | undefined, what: string): number {
  if (/^\d+(\.\d+)?$/.test(text ?? "")) return Number(text);
  throw new Error(`${what} must be a number, not ${text === undefined ? "nothing" : `"${text}"`}`);
}

/** Reads the lines of these files. */
export function readFiles(paths: string[], { files }: System): Streams["read"] {
  const lines = paths.flatMap((path) => String(files.readFileSync(path)).split("\n").slice(0, -1)).values();
  return () => ready(lines.next().value ?? Done);
}

/** Visits each line of the files, or of the standard input if there are none, until `visit` returns false. */
function* eachLine(
  paths: string[],
  io: Streams,
  system: System,
  visit: (line: string) => Coroutine<boolean>,
): Coroutine<void> {
  const read = paths.length > 0 ? readFiles(paths, system) : io.read;
  for (let line = yield* read(); line !== Done && (yield* visit(line)); line = yield* read());
}

/** The built-in commands. */
export const COMMANDS: Record<string, Command> = {
  *echo(args, io) {
    yield* io.write(args.join(" "));
  },
  *yes(args, io) {
    for (;;) yield* io.write(args.join(" ") || "y");
  },
  *sleep([seconds]) {
    yield* sleep(number(seconds, "the time") * 1000);
  },
  *cat(paths, io, system) {
    yield* eachLine(paths, io, system, function* (line) {
      yield* io.write(line);
      return true;
    });
  },
  *head(args, io, system) {
    const [count, ...paths] =
      args[0] === "-n" ? args.slice(1) : /^-/.test(args[0]) ? [args[0].slice(1), ...args.slice(1)] : ["10", ...args];
    let left = number(count, "the count");
    if (left === 0) return;
    yield* eachLine(paths, io, system, function* (line) {
      yield* io.write(line);
      return --left > 0;
    });
  },
  *grep([pattern, ...paths], io, system) {
    if (pattern === undefined) throw new Error("give a pattern");
    const expression = new RegExp(pattern);
    let status = 1;
    yield* eachLine(paths, io, system, function* (line) {
      if (!expression.test(line)) return true;
      status = 0;
      yield* io.write(line);
      return true;
    });
    return status;
  },
  *wc(args, io, system) {
    const counts = { "-l": 0, "-w": 0, "-c": 0 };
    const only = Object.hasOwn(counts, args[0]) ? (args.shift() as keyof typeof counts) : undefined;
    const read = args.length > 0 ? readFiles(args, system) : io.read;
    for (let line = yield* read(); line !== Done; line = yield* read()) {
      counts["-l"] += 1;
      counts["-w"] += line.match(/\S+/g)?.length ?? 0;
      counts["-c"] += Buffer.byteLength(line) + 1;
    }
    yield* io.write(only === undefined ? Object.values(counts).join(" ") : `${counts[only]}`);
  },
  *ls([path = "/"], io, { files }) {
    for (const name of files.readdirSync(path)) yield* io.write(String(name));
  },
  *ps(_, io, { processes }) {
    for (const [pid, { text }] of [...processes]) yield* io.write(`${pid} ${text}`);
  },
  *kill([pid], _, { processes }) {
    const handle = processes.get(number(pid, "the process id"))?.handle;
    if (handle === undefined) throw new Error(`there is no process ${pid}`);
    handle.abort();
    yield* yieldNow();
  },
  *primes([limit], io, { pool }) {
    // The work is on other threads, so the frames go on. A drop aborts it there.
    yield* io.write(`${yield* pool.spawn(countPrimes, 0, number(limit, "the limit")).abortOnDrop()}`);
  },
  *exit([status = "0"], _, system) {
    system.exit(number(status, "the status"));
    yield* yieldNow();
  },
};
