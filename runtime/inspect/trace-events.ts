// Turns trace buffers into Chrome's Trace Event Format. Every event is a complete slice ("X"), since an arrow ("s" to
// "f") can only begin and end inside a slice. The ends of an arrow come right after their slices and at the same times,
// and all share one category: DevTools binds an arrow only to a slice with the same time and category.

import { EventKind, type RecordedEvent } from "../diagnostics/trace-buffer.js";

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
  readonly events: readonly RecordedEvent[];
  readonly dropped: number;
}

const PID = 1;
const CATEGORY = "rouse";

/** The state of one track, as its events are replayed. */
class TrackState {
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

  add(state: TrackState, { what, time, source, id, name }: RecordedEvent): void {
    const ts = toMicroseconds(time);
    const task = `task ${source} ${state.tid} ${id}`;
    const job = `job ${source} ${id}`;
    const label = name ?? "task";
    if (what === EventKind.Spawn) this.causes.set(task, this.slice(state, "spawn", `spawn ${label}`, ts, { task: id }));
    else if (what === EventKind.Wake)
      this.causes.set(task, this.slice(state, "wake", `wake ${label}`, ts, { task: id }));
    else if (what === EventKind.Offer) this.causes.set(job, this.slice(state, "spawn", `spawn ${label}`, ts));
    else if (what === EventKind.Claim || what === EventKind.Steal) {
      if (what === EventKind.Steal) this.slice(state, "steal", `steal ${label}`, ts);
      state.claimed = this.takeCause(job);
    } else if (what === EventKind.PollBegin) {
      this.unpark(state, ts);
      const slice = this.slice(state, "poll", label, ts, { task: id });
      this.arrow(this.takeCause(task) ?? state.claimed, slice);
      state.claimed = undefined;
      state.polls.push({ slice, key: task });
    } else if (what === EventKind.PollEnd) {
      this.unpark(state, ts);
      if (state.polls.at(-1)?.key === task) end(state.polls.pop()?.slice, ts);
    } else if (what === EventKind.Park) state.park ??= this.slice(state, "park", "park", ts);
    else if (what === EventKind.Unpark) this.unpark(state, ts);
    else this.abandon(state, ts);
  }

  /** Ends what is still open: the recording is over, or the thread has died. */
  abandon(state: TrackState, ts: number): void {
    this.unpark(state, ts);
    for (const { slice } of state.polls.splice(0)) {
      end(slice, ts);
      slice.args = { ...slice.args, unfinished: true };
    }
  }

  events(): TraceEvent[] {
    return this.slices.flatMap((slice) => [slice, ...(this.arrowEnds.get(slice) ?? [])]);
  }

  private slice(
    { tid }: TrackState,
    kind: string,
    name: string,
    ts: number,
    args: TraceEvent["args"] = {},
  ): TraceEvent {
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

  private unpark(state: TrackState, ts: number): void {
    end(state.park, ts);
    state.park = undefined;
  }
}

const toMicroseconds = (ms: number): number => Math.round(ms * 1e6) / 1e3;

function end(slice: TraceEvent | undefined, ts: number): void {
  if (slice !== undefined) slice.dur = Math.max(0, Math.round((ts - slice.ts) * 1e3) / 1e3);
}

/** The trace of what `tracks` recorded up to the time `until`. */
export function toTrace(tracks: readonly Track[], until: number): Trace {
  const states = tracks.map((_, index) => new TrackState(index + 1));
  const builder = new Builder();
  const timeline = tracks.flatMap(({ events }, index) => events.map((event) => ({ event, state: states[index] })));
  timeline.sort((a, b) => a.event.time - b.event.time);
  for (const { state, event } of timeline) if (event.time <= until) builder.add(state, event);
  for (const state of states) builder.abandon(state, toMicroseconds(until));
  const named = (name: string, tid: number, text: string): TraceEvent => {
    return { name, cat: "__metadata", ph: "M", ts: 0, pid: PID, tid, args: { name: text } };
  };
  const names = tracks.map(({ name }, index) => named("thread_name", states[index].tid, name));
  return {
    traceEvents: [named("process_name", 1, "Rouse"), ...names, ...builder.events()],
    displayTimeUnit: "ms",
    otherData: { dropped: tracks.reduce((sum, { dropped }) => sum + dropped, 0) },
  };
}
