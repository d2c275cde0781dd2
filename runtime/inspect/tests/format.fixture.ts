// The rules of Chrome's Trace Event Format for the kinds of event that a tracer writes.

import assert from "node:assert/strict";
import type { Trace, TraceEvent } from "rouse/inspect";

const ROUNDING = 0.002;

/** Checks `trace`, and returns its slices and the slices that each arrow joins. */
export function checkFormat(trace: Trace) {
  const { traceEvents } = JSON.parse(JSON.stringify(trace)) as Trace;
  const tracks = new Map<number, string>();
  const open = new Map<number, TraceEvent[]>();
  const slices: TraceEvent[] = [];
  const starts = new Map<number, { event: TraceEvent; slice: TraceEvent }>();
  const arrows: [from: TraceEvent, to: TraceEvent][] = [];
  const end = (slice: TraceEvent) => slice.ts + slice.dur!;
  let latest = 0;
  for (const event of traceEvents) {
    const { name, cat, ph, ts, pid, tid, id } = event;
    assert.ok(typeof name === "string" && typeof cat === "string" && Number.isInteger(pid) && Number.isInteger(tid));
    assert.ok(ts >= latest, "events are in the order of time");
    latest = ts;
    const stack = open.get(tid) ?? [];
    open.set(tid, stack);
    if (ph === "M") {
      if (name === "thread_name") tracks.set(tid, event.args!.name as string);
    } else if (ph === "X") {
      assert.ok(tracks.has(tid) && event.dur! >= 0);
      while (stack.length > 0 && end(stack.at(-1)!) <= ts + ROUNDING) stack.pop();
      assert.ok(stack.length === 0 || end(event) <= end(stack.at(-1)!) + ROUNDING, "slices of a thread nest");
      stack.push(event);
      slices.push(event);
    } else {
      const slice = stack.at(-1)!;
      assert.ok(slice.ts <= ts && ts <= end(slice), "the end of an arrow is inside a slice");
      assert.deepEqual([ts, cat], [slice.ts, slice.cat], "DevTools binds by time and category");
      if (ph === "s") {
        assert.ok(!starts.has(id!));
        starts.set(id!, { event, slice });
        continue;
      }
      const start = starts.get(id!)!;
      // Without "bp", it would bind to the next slice. Name, category and id together identify an arrow.
      assert.deepEqual([ph, event.bp, name, cat], ["f", "e", start.event.name, start.event.cat]);
      arrows.push([start.slice, slice]);
    }
  }
  assert.equal(arrows.length, starts.size);
  return { tracks, slices, arrows };
}
