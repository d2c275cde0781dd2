// Turns tapes into Chrome's Trace Event Format. Every event is a complete slice ("X"), since an arrow ("s" to "f") can
// only begin and end inside a slice. The ends of an arrow come right after their slices and at the same times, and
// all share one category: DevTools binds an arrow only to a slice with the same time and category.

import { Happening, type TapeEvent } from "../diagnostics/trace-buffer.js";

/** An event of Chrome's Trace Event Format. Times are in microseconds. */
export interface TraceEvent {
  name: string;
  cat: string;
  /** A slice, the start or the finish of an arrow, or the name of a track. */
  ph: "X" | "s" | "f" | "M";
  ts: number;
  pid: number;
  tid: number;
  dur?: number;
  id?: number;
  bp?: "e";
  args?: Record<string, string | number | boolean>;
}

/** A trace in Chrome's Trace Event Format, which Perfetto and DevTools open as JSON. */
export interface Trace {
  traceEvents: TraceEvent[];
  displayTimeUnit: "ms";
  /** How many events made way for newer ones. */
  otherData: { dropped: number };
}

/** What one thread recorded. */
export interface Track {
  readonly name: string;
  readonly events: readonly TapeEvent[];
  readonly dropped: number;
}

const PID = 1;
const CATEGORY = "rouse";

/** The state of one track, as its events are replayed. */
class Lane {
  /** The polls that have begun and not ended. One may drive another executor. */
  readonly polls: { slice: TraceEvent; key: string }[] = [];
  park: TraceEvent | undefined = undefined;
  /** The offer of the job whose poll comes next. */
  claimed: TraceEvent | undefined = undefined;

  constructor(readonly tid: number) {}
}

class Builder {
  private readonly slices: TraceEvent[] = [];
  private readonly arrowEnds = new Map<TraceEvent, TraceEvent[]>();
  /** Spawns, wakes and offers whose poll has yet to come. */
  private readonly causes = new Map<string, TraceEvent>();
  private arrows = 0;

  add(lane: Lane, { what, time, source, id, name }: TapeEvent): void {
    const ts = toMicroseconds(time);
    const task = `task ${source} ${lane.tid} ${id}`;
    const job = `job ${source} ${id}`;
    const label = name ?? "task";
    if (what === Happening.Spawn) this.causes.set(task, this.slice(lane, "spawn", `spawn ${label}`, ts, { task: id }));
    else if (what === Happening.Wake)
      this.causes.set(task, this.slice(lane, "wake", `wake ${label}`, ts, { task: id }));
    else if (what === Happening.Offer) this.causes.set(job, this.slice(lane, "spawn", `spawn ${label}`, ts));
    else if (what === Happening.Claim || what === Happening.Steal) {
      if (what === Happening.Steal) this.slice(lane, "steal", `steal ${label}`, ts);
      lane.claimed = this.takeCause(job);
    } else if (what === Happening.PollBegin) {
      this.unpark(lane, ts);
      const slice = this.slice(lane, "poll", label, ts, { task: id });
      this.arrow(this.takeCause(task) ?? lane.claimed, slice);
      lane.claimed = undefined;
      lane.polls.push({ slice, key: task });
    } else if (what === Happening.PollEnd) {
      this.unpark(lane, ts);
      if (lane.polls.at(-1)?.key === task) end(lane.polls.pop()?.slice, ts);
    } else if (what === Happening.Park) lane.park ??= this.slice(lane, "park", "park", ts);
    else if (what === Happening.Unpark) this.unpark(lane, ts);
    else this.abandon(lane, ts);
  }

  /** Ends what is still open: the recording is over, or the thread has died. */
  abandon(lane: Lane, ts: number): void {
    this.unpark(lane, ts);
    for (const { slice } of lane.polls.splice(0)) {
      end(slice, ts);
      slice.args = { ...slice.args, unfinished: true };
    }
  }

  events(): TraceEvent[] {
    return this.slices.flatMap((slice) => [slice, ...(this.arrowEnds.get(slice) ?? [])]);
  }

  private slice({ tid }: Lane, kind: string, name: string, ts: number, args: TraceEvent["args"] = {}): TraceEvent {
    const slice: TraceEvent = { name, cat: CATEGORY, ph: "X", ts, dur: 0, pid: PID, tid, args: { kind, ...args } };
    this.slices.push(slice);
    return slice;
  }

  private takeCause(key: string): TraceEvent | undefined {
    const cause = this.causes.get(key);
    this.causes.delete(key);
    return cause;
  }

  private arrow(from: TraceEvent | undefined, to: TraceEvent): void {
    if (from === undefined) return;
    const shared = { name: "wake", cat: CATEGORY, id: ++this.arrows, pid: PID };
    this.arrowEnds.set(from, [{ ...shared, ph: "s", ts: from.ts, tid: from.tid }]);
    this.arrowEnds.set(to, [{ ...shared, ph: "f", bp: "e", ts: to.ts, tid: to.tid }]);
  }

  private unpark(lane: Lane, ts: number): void {
    end(lane.park, ts);
    lane.park = undefined;
  }
}

const toMicroseconds = (ms: number): number => Math.round(ms * 1e6) / 1e3;

function end(slice: TraceEvent | undefined, ts: number): void {
  if (slice !== undefined) slice.dur = Math.max(0, Math.round((ts - slice.ts) * 1e3) / 1e3);
}

/** The trace of what `tracks` recorded up to the time `until`. */
export function toTrace(tracks: readonly Track[], until: number): Trace {
  const lanes = tracks.map((_, index) => new Lane(index + 1));
  const builder = new Builder();
  const timeline = tracks.flatMap(({ events }, index) => events.map((event) => ({ event, lane: lanes[index] })));
  timeline.sort((a, b) => a.event.time - b.event.time);
  for (const { lane, event } of timeline) if (event.time <= until) builder.add(lane, event);
  for (const lane of lanes) builder.abandon(lane, toMicroseconds(until));
  const named = (name: string, tid: number, text: string): TraceEvent => {
    return { name, cat: "__metadata", ph: "M", ts: 0, pid: PID, tid, args: { name: text } };
  };
  const names = tracks.map(({ name }, index) => named("thread_name", lanes[index].tid, name));
  return {
    traceEvents: [named("process_name", 1, "Rouse"), ...names, ...builder.events()],
    displayTimeUnit: "ms",
    otherData: { dropped: tracks.reduce((sum, { dropped }) => sum + dropped, 0) },
  };
}
