import { saveText } from "#files";
import { checkCount, show } from "../../src/util/checks.js";
import { checkOptions } from "../../src/util/options.js";
import { Recorder } from "../diagnostics/recorder.js";
import { TraceBuffer } from "../diagnostics/trace-buffer.js";
import type { Executor } from "../executor/executor.js";
import { Scheduler } from "../executor/scheduler.js";
import { performance } from "../host/real-clock.js";
import type { Inspector } from "../pool/inspect/inspector.js";
import type { Pool } from "../pool/pool.js";
import { type Trace, toTrace } from "./trace-events.js";

const EVENTS_PER_PART = 10_000;
/** Many more would not fit in memory as a trace. */
const MOST_EVENTS = 1_000_000;

/** Options of `new Tracer`. */
export interface TracerOptions {
  /** How many events to keep for each thread, at 40 bytes each. The oldest make way. Default: 100,000. */
  capacity?: number;
}

/** Records spawns, polls, wakes, steals and parks, on real time, for Perfetto or DevTools to draw. */
export class Tracer {
  readonly #traceBufferBytes: number;
  /** The first is this thread's. */
  readonly #threads: { name: string; traceBuffer: TraceBuffer }[];
  /** For each executor or pool that is attached, how to let it go. */
  readonly #attached = new Map<object, () => void>();
  #pools = 0;
  #stoppedAt: number | undefined;

  constructor(options: TracerOptions = {}) {
    if ("dump" in Object(options)) {
      throw new TypeError(
        `Tracer takes options, not ${show(options)}. Write new Tracer(), then tracer.attach(executor).`,
      );
    }
    const { capacity = 100_000 } = checkOptions(options, "new Tracer({ capacity: 1000 })", ["capacity"]);
    if (checkCount(capacity, "Tracer: capacity", 1) > MOST_EVENTS) {
      throw new RangeError(`Tracer: capacity must be at most ${MOST_EVENTS}, not ${capacity}.`);
    }
    this.#traceBufferBytes = TraceBuffer.byteLength(capacity);
    this.#threads = [{ name: "main", traceBuffer: new TraceBuffer(new ArrayBuffer(this.#traceBufferBytes)) }];
  }

  /** Records a pool and its workers. The promise resolves once each worker that is not stuck has begun. */
  attach(pool: Pool): Promise<void>;
  /** Records an `Executor`, a `GameLoop` or `defaultExecutor()`, from now on. */
  attach(executor: Pick<Executor, "dump" | "stats">): void;
  attach(target: object): Promise<void> | undefined {
    if (this.#stoppedAt !== undefined) throw new Error("Tracer.attach: this tracer has stopped. Make a new one.");
    if (this.#attached.has(target)) throw new Error("Tracer.attach: that is attached already. Attach each once.");
    const { scheduler, inspector } = Object(target) as { scheduler?: unknown; inspector?: Inspector };
    if (inspector !== undefined) return this.#attachPool(target, inspector);
    if (!(scheduler instanceof Scheduler)) {
      throw new TypeError(`Tracer.attach takes an Executor, a GameLoop or a Pool, not ${show(target)}.`);
    }
    const recorder = new Recorder(this.#threads[0].traceBuffer, this.#attached.size, performance);
    scheduler.observe(recorder);
    this.#attached.set(target, () => scheduler.unobserve(recorder));
  }

  /** Ends the recording. What it holds can still be read and saved. */
  stop(): void {
    this.#stoppedAt ??= performance.now();
    for (const detach of this.#attached.values()) detach();
    this.#attached.clear();
  }

  /** What it holds now, also of workers that are stuck or have died. `JSON.stringify(tracer)` gives the file's text. */
  toJSON(): Trace {
    const tracks = this.#threads.map(({ name, traceBuffer }) => ({ name, ...traceBuffer.read() }));
    return toTrace(tracks, this.#stoppedAt ?? performance.now());
  }

  /** Writes what it holds now to a file. A browser downloads it under that name. */
  async save(path: string): Promise<void> {
    if (typeof path !== "string" || path === "") {
      throw new TypeError(`Tracer.save takes a path, such as "trace.json", not ${show(path)}.`);
    }
    await saveText(path, inParts(this.toJSON()));
  }

  #attachPool(pool: object, inspector: Inspector): Promise<void> {
    if (inspector.isRecording) throw new Error("Tracer.attach: another tracer records this pool. Stop that one first.");
    const prefix = ++this.#pools === 1 ? "" : `pool ${this.#pools}, `;
    const workers = inspector.threads.map((thread) => ({
      name: `${prefix}worker ${thread - 1}`,
      traceBuffer: new TraceBuffer(new SharedArrayBuffer(this.#traceBufferBytes)),
    }));
    const traceBuffers = [this.#threads[0], ...workers].map(({ traceBuffer }) => traceBuffer);
    const begun = inspector.record(traceBuffers, this.#attached.size);
    this.#threads.push(...workers);
    this.#attached.set(pool, () => inspector.stopRecording());
    return begun;
  }
}

/** The JSON of a large trace would not fit in one string. */
function* inParts({ traceEvents, ...rest }: Trace): Generator<string> {
  yield '{"traceEvents":[';
  for (let at = 0; at < traceEvents.length; at += EVENTS_PER_PART) {
    yield (at === 0 ? "" : ",") + JSON.stringify(traceEvents.slice(at, at + EVENTS_PER_PART)).slice(1, -1);
  }
  yield `],${JSON.stringify(rest).slice(1)}`;
}
