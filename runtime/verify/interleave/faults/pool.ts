// Classic mistakes, planted in the pool.
import type { Fault } from "../scenario.js";

export const faults: Fault[] = [
  {
    name: "pool/no-second-look",
    file: "runtime/pool/worker/idler.js",
    find: "if (board.hasWorkFor(thread)) return false;",
    replace: "",
    caughtBy: "pool/one-worker",
  },
  {
    name: "pool/baton-dropped",
    file: "runtime/pool/worker/idler.js",
    find: "if (this.board.hasSharedWork()) this.board.parking.wakeOne();",
    replace: "",
    caughtBy: "pool/baton",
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
    find: "const packet = stowOutcome(",
    replace: "board.finish(slot); return void stowOutcome(board.slots, slot, '', ending, outcome); const packet = (",
    caughtBy: "pool/slot-reused",
  },
  {
    name: "pool/store-for-claim",
    file: "runtime/pool/shared/slots.js",
    find: "return Atomics.compareExchange(this.words, slot * SLOT_WORDS, from, to) === from;",
    replace: "Atomics.store(this.words, slot * SLOT_WORDS, to); return true;",
    caughtBy: "pool/abort-reaches-runner",
  },
  {
    name: "pool/runner-not-rung",
    file: "runtime/pool/shared/shared-state.js",
    find: "runner.bell.ring();",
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
    find: "!hints.get(lane)?.has(slot) &&",
    replace: "false &&",
    caughtBy: "pool/death-and-heir",
  },
  {
    name: "pool/burial-rings-only-the-owner",
    file: "runtime/pool/shared/shared-state.js",
    find: "for (const desk of this.desks) desk.bell.ring();",
    replace: "this.desks[0].bell.ring();",
    caughtBy: "pool/death-with-baton",
  },
];
