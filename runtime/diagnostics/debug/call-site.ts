import { performance } from "../../host/real-clock.js";

/** Enough to reach the user's code from inside a scope in a combinator in a coroutine. */
const FRAMES = 30;
/** A line of a stack trace: V8 begins one with "at", and other engines put an @ in it. */
const FRAME = /^\s*at (.+:\d+:\d+\)?)$|^(.*@.+:\d+:\d+)$/;
/** Rouse's files are in dist/lib. With source maps, a stack trace has the sources that they were made from. */
const THIS_FILE =
  /([^\s(@]*[/\\])(dist[/\\]lib[/\\](?:browser[/\\])?core\.js|runtime[/\\]diagnostics[/\\]debug[/\\]call-site\.ts)/;
const RUNTIME_FILE = /^(dist[/\\]lib|src|runtime)[/\\][\w/\\-]+\.[jt]s[:?]/;

/** The real milliseconds that stack traces and reports have cost, which are not held against a poll. */
export const overhead = { ms: 0 };

/** Where in the user's code something happened. The stack is taken now, and read only if a report needs it. */
export class CallSite {
  private trace: Error | undefined;
  /** The text once it has been read, and until then what to say if the runtime made the call on its own. */
  private text: string;

  constructor(
    fallback: CallSite | string = "an unknown place",
    /** How many of the user's own frames to pass over. */
    private readonly skip = 0,
  ) {
    // As text, or in a chain of tasks each would keep the stacks of all before it.
    this.text = String(fallback);
    const began = performance.now();
    const limit = Error.stackTraceLimit;
    Reflect.set(Error, "stackTraceLimit", FRAMES);
    this.trace = new Error();
    Reflect.set(Error, "stackTraceLimit", limit);
    overhead.ms += performance.now() - began;
  }

  toString(): string {
    if (this.trace === undefined) return this.text;
    const began = performance.now();
    this.text = CallSite.find(this.trace, this.skip) ?? this.text;
    this.trace = undefined;
    overhead.ms += performance.now() - began;
    return this.text;
  }

  private static find(trace: Error, skip: number): string | undefined {
    const lines = String(trace.stack).split("\n");
    const frames = lines.flatMap((line) => FRAME.exec(line)?.slice(1).find(Boolean) ?? []);
    // A frame that a source map has translated has a path, where the others have a URL.
    const root = THIS_FILE.exec(frames[0] ?? "")?.[1].replace("file://", "");
    // In a bundle, nothing tells the runtime's frames from the user's.
    if (root === undefined) return frames.join("\n    at ") || undefined;
    return frames.filter((frame) => !frame.includes("node:") && !RUNTIME_FILE.test(frame.split(root)[1] ?? ""))[skip];
  }
}
