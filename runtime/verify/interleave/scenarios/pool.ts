// In each of these, every job settles once and as listed, none runs twice, and thread 0 gets all its slots back.
// A job that waits while the workers sleep leaves thread 0 asleep too, which the explorer reports.
import { ok } from "node:assert/strict";
import { awaitFlag, Flag, raise } from "./pool-jobs.js";
import { type PoolPlay, poolScenario, type TinyPool } from "./pool-setup.js";

const bytes = (text: string): ArrayBuffer => new TextEncoder().encode(text).slice().buffer;

function spawnTwo(pool: TinyPool): void {
  pool.spawn("echo", ["a"]);
  pool.spawn("echo", ["b"]);
}

const waking: PoolPlay[] = [
  {
    name: "pool/one-worker",
    workers: 1,
    bound: 2,
    main: (pool) => pool.spawn("echo", ["a"]),
    endings: [["A"]],
  },
  {
    name: "pool/slot-reused",
    workers: 1,
    switchAfterWrites: true,
    main: spawnTwo,
    endings: [["A"], ["B"]],
  },
  {
    name: "pool/searcher-passes-on",
    workers: 2,
    slots: 4,
    main(pool) {
      pool.spawn("hold", ["a"]);
      pool.spawn("release", ["b"]);
    },
    endings: [["A"], ["B"]],
  },
  {
    name: "pool/sleeper-is-busy",
    workers: 2,
    slots: 4,
    main(pool) {
      const lurker = pool.spawn("lurk", ["a"], 1);
      awaitFlag(pool.flags, Flag.Queued);
      const job = pool.spawn("release", ["b"]);
      pool.until(() => job.settled);
      lurker.abort();
    },
    endings: [["cancelled"], ["B"]],
  },
  {
    name: "pool/pinned",
    workers: 2,
    main: (pool) => pool.spawn("echo", ["a"], 2),
    endings: [["A"]],
    check: ([{ on }]) => ok(on === 2, `a job for thread 2 ran on thread ${on}`),
  },
  {
    name: "pool/result-by-message",
    workers: 1,
    lateMessages: true,
    main(pool) {
      pool.spawn("long", ["a"]);
      pool.spawn("long", ["b"]);
    },
    endings: [["a".repeat(300)], ["b".repeat(300)]],
  },
];

const onEventLoop: PoolPlay[] = [
  {
    name: "pool/wake-request",
    workers: 1,
    bound: 2,
    onEventLoop: true,
    main: (pool) => pool.spawn("echo", ["a"]),
    endings: [["A"]],
  },
  {
    name: "pool/wake-request-renewed",
    workers: 1,
    onEventLoop: true,
    main(pool) {
      pool.spawn("long", ["a"]);
      pool.spawn("echo", ["b"]);
    },
    endings: [["a".repeat(300)], ["B"]],
  },
  {
    name: "pool/wake-message-drained",
    workers: 1,
    slots: 4,
    onEventLoop: true,
    main(pool) {
      pool.spawn("long", ["a"]);
      pool.spawn("hold", ["b"]);
      // As a tick does.
      pool.listener.eventCount.wait(0);
      pool.listener.check();
      pool.listener.check();
      raise(pool.flags, Flag.Released);
    },
    endings: [["a".repeat(300)], ["B"]],
  },
  {
    name: "pool/death-with-wake-request",
    workers: 1,
    bound: 0,
    death: "replaced",
    onEventLoop: true,
    main: spawnTwo,
    endings: [
      ["A", "crashed"],
      ["B", "crashed"],
    ],
  },
];

const admitting: PoolPlay[] = [
  {
    name: "pool/full-worker-passes-on",
    workers: 2,
    slots: 4,
    jobsPerWorker: 1,
    main(pool) {
      const first = pool.spawn("hang", ["a"], 1);
      const second = pool.spawn("echo", ["b"]);
      pool.until(() => second.settled);
      first.abort();
    },
    endings: [["cancelled"], ["B"]],
  },
  {
    name: "pool/full-worker-gets-room",
    workers: 1,
    slots: 4,
    jobsPerWorker: 1,
    main(pool) {
      pool.spawn("later", ["a"]);
      pool.spawn("echo", ["b"]);
    },
    endings: [["A"], ["B"]],
  },
  {
    name: "pool/retiring-worker-passes-on",
    workers: 2,
    lateMessages: true,
    main(pool) {
      // So that the workers can be asleep by the time of the message.
      const first = pool.spawn("echo", ["a"], 2);
      pool.until(() => first.settled);
      pool.ports.send(1, "quit", { cleanup: undefined, ifIdle: true });
      pool.spawn("echo", ["b"]);
    },
    endings: [["A"], ["B"]],
  },
];

const large = (letter: string): string => letter.repeat(300);

const inBlocks: PoolPlay[] = [
  {
    name: "pool/block-reused",
    workers: 1,
    blocks: true,
    switchAfterWrites: true,
    main(pool) {
      const first = pool.spawn("echo", [large("a")]);
      pool.until(() => first.settled);
      pool.spawn("echo", [large("b")]);
    },
    endings: [[large("A")], [large("B")]],
  },
  {
    name: "pool/block-of-aborted-job",
    workers: 1,
    slots: 4,
    bound: 2,
    blocks: true,
    main(pool) {
      pool.spawn("echo", [large("a")]).abort();
      pool.spawn("echo", [large("b")]);
    },
    endings: [["cancelled"], [large("B")]],
  },
  {
    name: "pool/segment-arrives-late",
    workers: 1,
    blocks: true,
    lateMessages: true,
    impatient: true,
    main: (pool) => pool.spawn("echo", [large("a")]),
    endings: [[large("A")]],
  },
  {
    name: "pool/death-with-block",
    workers: 1,
    bound: 0,
    blocks: true,
    death: "replaced",
    main(pool) {
      pool.spawn("echo", [large("a")]);
      pool.spawn("echo", [large("b")]);
    },
    endings: [
      [large("A"), "crashed"],
      [large("B"), "crashed"],
    ],
  },
];

const moving: PoolPlay[] = [
  {
    name: "pool/forks",
    workers: 2,
    main: (pool) => pool.spawn("forks", ["echo a", "echo b"], 1),
    endings: [["AB"]],
  },
  {
    name: "pool/fork-needs-thief",
    workers: 2,
    main: (pool) => pool.spawn("forks", ["release a", "hold b"], 1),
    endings: [["AB"]],
  },
  {
    name: "pool/portable",
    workers: 2,
    main: (pool) => pool.spawn("countdown", [{ left: 2 }]),
    endings: [["LIFT-OFF"]],
  },
  {
    name: "pool/hand-back",
    workers: 1,
    impatient: true,
    main: (pool) => pool.spawn("read", [bytes("a")]),
    endings: [["A"]],
  },
];

const sendingAhead: PoolPlay[] = [
  {
    name: "pool/sent-ahead",
    workers: 1,
    lateMessages: true,
    main: (pool) => pool.spawn("read", [bytes("a")], 1, true),
    endings: [["A"]],
  },
  {
    name: "pool/abort-sent-ahead",
    workers: 1,
    lateMessages: true,
    main(pool) {
      pool.spawn("read", [bytes("a")], 1, true).abort();
      pool.spawn("read", [bytes("b")], 1, true);
    },
    endings: [["cancelled"], ["B"]],
  },
  {
    name: "pool/death-after-sent-ahead",
    workers: 1,
    bound: 0,
    death: "replaced",
    lateMessages: true,
    main: (pool) => pool.spawn("read", [bytes("a")], 1, true),
    endings: [["A", "crashed"]],
  },
];

const aborting: PoolPlay[] = [
  {
    name: "pool/abort-or-finish",
    workers: 1,
    main(pool) {
      pool.spawn("echo", ["a"]).abort();
      pool.spawn("echo", ["b"]);
    },
    endings: [["cancelled"], ["B"]],
  },
  {
    name: "pool/abort-reaches-runner",
    workers: 1,
    bound: 2,
    main: (pool) => pool.spawn("hang", ["a"]).abort(),
    endings: [["cancelled"]],
  },
  {
    name: "pool/abort-portable",
    workers: 1,
    bound: 2,
    main: (pool) => pool.spawn("countdown", [{ left: 2 }]).abort(),
    endings: [["cancelled"]],
  },
  {
    name: "pool/abort-forks",
    workers: 2,
    bound: 0,
    main(pool) {
      const job = pool.spawn("forks", ["hang a", "release b"], 1);
      awaitFlag(pool.flags, Flag.Released);
      job.abort();
    },
    endings: [["cancelled"]],
  },
  {
    name: "pool/stale-request",
    workers: 1,
    lateMessages: true,
    main(pool) {
      const first = pool.spawn("read", [bytes("a")]);
      pool.listener.eventCount.wait(0);
      first.abort();
      pool.spawn("read", [bytes("b")]);
    },
    endings: [["cancelled"], ["B"]],
  },
  {
    name: "pool/stale-arguments",
    workers: 1,
    lateMessages: true,
    main(pool) {
      const first = pool.spawn("read", [bytes("a")]);
      pool.until(() => pool.sharedState.threads[1].messages.value > 0);
      first.abort();
      pool.spawn("read", [bytes("b")]);
    },
    endings: [["cancelled", "A"], ["B"]],
  },
];

const dying: PoolPlay[] = [
  {
    name: "pool/death-and-replacement",
    workers: 1,
    bound: 0,
    death: "replaced",
    main: spawnTwo,
    endings: [
      ["A", "crashed"],
      ["B", "crashed"],
    ],
  },
  {
    name: "pool/death-while-searching",
    workers: 2,
    bound: 0,
    death: "reaped",
    main(pool) {
      // So that both workers are asleep, in the very first schedules.
      const first = pool.spawn("echo", ["a"], 2);
      pool.until(() => first.settled);
      pool.spawn("echo", ["b"]);
    },
    endings: [["A"], ["B", "crashed"]],
  },
  {
    name: "pool/death-or-abort",
    workers: 1,
    bound: 0,
    death: "replaced",
    main(pool) {
      pool.spawn("hang", ["a"]).abort();
      pool.spawn("echo", ["b"]);
    },
    endings: [
      ["cancelled", "crashed"],
      ["B", "crashed"],
    ],
  },
  {
    name: "pool/death-while-fetching",
    workers: 1,
    bound: 0,
    death: "replaced",
    impatient: true,
    main: (pool) => pool.spawn("read", [bytes("a")]),
    endings: [["A", "crashed"]],
  },
  {
    name: "pool/death-of-portable",
    workers: 1,
    bound: 0,
    death: "replaced",
    main: (pool) => pool.spawn("countdown", [{ left: 2 }]),
    endings: [["LIFT-OFF", "crashed"]],
  },
  {
    name: "pool/death-of-thief",
    workers: 2,
    bound: 0,
    death: "replaced",
    main: (pool) => pool.spawn("forks", ["echo a", "echo b"], 2),
    endings: [["AB", "crashed"]],
  },
  {
    name: "pool/death-of-forker",
    workers: 2,
    // Random schedules only: even those without a pre-emption take minutes.
    bound: -1,
    death: "replaced",
    main(pool) {
      pool.spawn("forks", ["echo a", "echo b"], 1);
      pool.spawn("forks", ["echo c"], 1);
    },
    endings: [
      ["AB", "crashed"],
      ["C", "crashed"],
    ],
  },
  {
    name: "pool/frozen-worker",
    workers: 2,
    bound: 0,
    slots: 4,
    death: "frozen",
    gated: true,
    main(pool) {
      spawnTwo(pool);
      raise(pool.flags, Flag.Queued);
      pool.spawn("echo", ["c"], 2);
    },
    endings: [["A"], ["B"], ["C"]],
  },
];

export const scenarios = [
  ...waking,
  ...onEventLoop,
  ...admitting,
  ...inBlocks,
  ...moving,
  ...sendingAhead,
  ...aborting,
  ...dying,
].map(poolScenario);
