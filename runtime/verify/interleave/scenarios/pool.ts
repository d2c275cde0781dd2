// In each of these, every job settles once and as listed, none runs twice, and thread 0 gets all its slots back.
// A job that waits while the workers sleep leaves thread 0 asleep too, which the explorer reports.
import { ok } from "node:assert/strict";
import { awaitFlag, Flag, raise } from "./pool-jobs.js";
import { type PoolPlay, poolScenario, type TinyOffice } from "./pool-setup.js";

const bytes = (text: string): ArrayBuffer => new TextEncoder().encode(text).slice().buffer;
const hasLetter = (office: TinyOffice) => () => office.board.desks[0].letters.value > 0;

function spawnTwo(office: TinyOffice): void {
  office.spawn("echo", ["a"]);
  office.spawn("echo", ["b"]);
}

const waking: PoolPlay[] = [
  {
    name: "pool/one-worker",
    workers: 1,
    bound: 2,
    main: (office) => office.spawn("echo", ["a"]),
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
    name: "pool/baton",
    workers: 2,
    slots: 4,
    main(office) {
      office.spawn("hold", ["a"]);
      office.spawn("release", ["b"]);
    },
    endings: [["A"], ["B"]],
  },
  {
    name: "pool/sleeper-is-busy",
    workers: 2,
    slots: 4,
    main(office) {
      const lurker = office.spawn("lurk", ["a"], 1);
      awaitFlag(office.flags, Flag.Queued);
      const job = office.spawn("release", ["b"]);
      office.until(() => job.settled);
      lurker.abort();
    },
    endings: [["cancelled"], ["B"]],
  },
  {
    name: "pool/pinned",
    workers: 2,
    main: (office) => office.spawn("echo", ["a"], 2),
    endings: [["A"]],
    check: ([{ on }]) => ok(on === 2, `a job for thread 2 ran on thread ${on}`),
  },
  {
    name: "pool/result-by-letter",
    workers: 1,
    lateLetters: true,
    main(office) {
      office.spawn("long", ["a"]);
      office.spawn("long", ["b"]);
    },
    endings: [["a".repeat(300)], ["b".repeat(300)]],
  },
];

const moving: PoolPlay[] = [
  {
    name: "pool/forks",
    workers: 2,
    main: (office) => office.spawn("forks", ["echo a", "echo b"], 1),
    endings: [["AB"]],
  },
  {
    name: "pool/fork-needs-thief",
    workers: 2,
    main: (office) => office.spawn("forks", ["release a", "hold b"], 1),
    endings: [["AB"]],
  },
  {
    name: "pool/portable",
    workers: 2,
    main: (office) => office.spawn("countdown", [{ left: 2 }]),
    endings: [["LIFT-OFF"]],
  },
  {
    name: "pool/hand-back",
    workers: 1,
    impatient: true,
    main: (office) => office.spawn("read", [bytes("a")]),
    endings: [["A"]],
  },
];

const aborting: PoolPlay[] = [
  {
    name: "pool/abort-or-finish",
    workers: 1,
    main(office) {
      office.spawn("echo", ["a"]).abort();
      office.spawn("echo", ["b"]);
    },
    endings: [["cancelled"], ["B"]],
  },
  {
    name: "pool/abort-reaches-runner",
    workers: 1,
    bound: 2,
    main: (office) => office.spawn("hang", ["a"]).abort(),
    endings: [["cancelled"]],
  },
  {
    name: "pool/abort-portable",
    workers: 1,
    bound: 2,
    main: (office) => office.spawn("countdown", [{ left: 2 }]).abort(),
    endings: [["cancelled"]],
  },
  {
    name: "pool/abort-forks",
    workers: 2,
    bound: 0,
    main(office) {
      const job = office.spawn("forks", ["hang a", "release b"], 1);
      awaitFlag(office.flags, Flag.Released);
      job.abort();
    },
    endings: [["cancelled"]],
  },
  {
    name: "pool/stale-request",
    workers: 1,
    lateLetters: true,
    main(office) {
      const first = office.spawn("read", [bytes("a")]);
      office.until(hasLetter(office), true);
      first.abort();
      office.spawn("read", [bytes("b")]);
      office.until(() => office.board.desks[0].letters.value > 1, true);
    },
    endings: [["cancelled"], ["B"]],
  },
  {
    name: "pool/stale-arguments",
    workers: 1,
    lateLetters: true,
    main(office) {
      const first = office.spawn("read", [bytes("a")]);
      office.until(() => office.board.desks[1].letters.value > 0);
      first.abort();
      office.spawn("read", [bytes("b")]);
    },
    endings: [["cancelled"], ["B"]],
  },
];

const dying: PoolPlay[] = [
  {
    name: "pool/death-and-heir",
    workers: 1,
    bound: 0,
    fate: "replaced",
    main: spawnTwo,
    endings: [
      ["A", "crashed"],
      ["B", "crashed"],
    ],
  },
  {
    name: "pool/death-with-baton",
    workers: 2,
    bound: 0,
    fate: "buried",
    main(office) {
      // So that both workers are asleep, in the very first schedules.
      const first = office.spawn("echo", ["a"], 2);
      office.until(() => first.settled);
      office.spawn("echo", ["b"]);
    },
    endings: [["A"], ["B", "crashed"]],
  },
  {
    name: "pool/death-or-abort",
    workers: 1,
    bound: 0,
    fate: "replaced",
    main(office) {
      office.spawn("hang", ["a"]).abort();
      office.spawn("echo", ["b"]);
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
    fate: "replaced",
    impatient: true,
    main: (office) => office.spawn("read", [bytes("a")]),
    endings: [["A", "crashed"]],
  },
  {
    name: "pool/death-of-portable",
    workers: 1,
    bound: 0,
    fate: "replaced",
    main: (office) => office.spawn("countdown", [{ left: 2 }]),
    endings: [["LIFT-OFF", "crashed"]],
  },
  {
    name: "pool/death-of-thief",
    workers: 2,
    bound: 0,
    fate: "replaced",
    main: (office) => office.spawn("forks", ["echo a", "echo b"], 2),
    endings: [["AB", "crashed"]],
  },
  {
    name: "pool/death-of-forker",
    workers: 2,
    // Random schedules only: even those without a pre-emption take minutes.
    bound: -1,
    fate: "replaced",
    main(office) {
      office.spawn("forks", ["echo a", "echo b"], 1);
      office.spawn("forks", ["echo c"], 1);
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
    fate: "frozen",
    gated: true,
    main(office) {
      spawnTwo(office);
      raise(office.flags, Flag.Queued);
      office.spawn("echo", ["c"], 2);
    },
    endings: [["A"], ["B"], ["C"]],
  },
];

export const scenarios = [...waking, ...moving, ...aborting, ...dying].map(poolScenario);
