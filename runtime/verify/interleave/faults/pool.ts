// Classic mistakes, planted in the pool.
import type { Fault } from "../scenario.js";

export const faults: Fault[] = [
  {
    name: "pool/no-second-look",
    file: "runtime/pool/shared/sleep.js",
    find: "if (sharedState.hasWorkFor(thread, admits)) return false;",
    replace: "",
    caughtBy: "pool/one-worker",
  },
  {
    name: "pool/searcher-wakes-nobody",
    file: "runtime/pool/shared/sleep.js",
    find: "if (this.sharedState.hasSharedWork()) this.sharedState.sleep.wakeOne();",
    replace: "",
    caughtBy: "pool/searcher-passes-on",
  },
  {
    name: "pool/busy-sleeper-trusted",
    file: "runtime/pool/shared/sleep.js",
    find: "(hasJobs ? PER_WORD : 0)",
    replace: "0",
    caughtBy: "pool/sleeper-is-busy",
  },
  {
    name: "pool/result-after-finish",
    file: "runtime/pool/worker/running-job.js",
    find: "const packet = writeOutcome(",
    replace:
      "sharedState.finish(slot); return void writeOutcome(this.context, slot, '', ending, outcome); const packet = (",
    caughtBy: "pool/slot-reused",
  },
  {
    name: "pool/block-freed-at-abort",
    file: "runtime/pool/submit/job.js",
    find: "this.aborted = true;",
    replace:
      "this.aborted = true; const { payload } = this; if (payload) { const { block } = payload; payload.release(); payload.block = block; payload.release = () => {}; }",
    caughtBy: "pool/block-of-aborted-job",
  },
  {
    name: "pool/room-wakes-nobody",
    file: "runtime/pool/worker/dispatcher.js",
    find: "if (this.admission.isFull) this.waker.wake();",
    replace: "",
    caughtBy: "pool/full-worker-gets-room",
  },
  {
    name: "pool/retiring-worker-keeps-wake",
    file: "runtime/pool/worker/dispatcher.js",
    find: 'if (this.starts !== "any" || this.isPaused || this.dispatch(ctx))',
    replace: 'if (this.starts === "any" && (this.isPaused || this.dispatch(ctx)))',
    caughtBy: "pool/retiring-worker-passes-on",
  },
  {
    name: "pool/store-for-claim",
    file: "runtime/pool/shared/slots.js",
    find: "return Atomics.compareExchange(this.words, slot * SLOT_WORDS, from, to) === from;",
    replace: "Atomics.store(this.words, slot * SLOT_WORDS, to); return true;",
    caughtBy: "pool/abort-reaches-runner",
  },
  {
    name: "pool/runner-not-notified",
    file: "runtime/pool/shared/shared-state.js",
    find: "runner.eventCount.notify();",
    replace: "",
    caughtBy: "pool/abort-reaches-runner",
  },
  {
    name: "pool/owner-ignores-generation",
    file: "runtime/pool/submit/job-table.js",
    find: "&& entry.generation === generation",
    replace: "",
    caughtBy: "pool/stale-request",
  },
  {
    name: "pool/runner-ignores-generation",
    file: "runtime/pool/worker/worker.js",
    find: "&& incoming.generation === generation",
    replace: "",
    caughtBy: "pool/stale-arguments",
  },
  {
    name: "pool/lost-hint-not-requeued",
    file: "runtime/pool/submit/job-table.js",
    find: "!hints.get(queue)?.has(slot) &&",
    replace: "false &&",
    caughtBy: "pool/death-and-replacement",
  },
  {
    name: "pool/reaping-notifies-only-the-owner",
    file: "runtime/pool/shared/shared-state.js",
    find: "for (const threadState of this.threads) threadState.eventCount.notify();",
    replace: "this.threads[0].eventCount.notify();",
    caughtBy: "pool/death-while-searching",
  },
];
