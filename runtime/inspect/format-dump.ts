import { listSome } from "../../src/future/describe.js";
import { isThenable } from "../../src/future/hand-over.js";
import { show } from "../../src/util/checks.js";
import type { TaskInfo } from "../executor/dump.js";
import type { PoolDump, PoolTaskInfo, WorkerDump } from "../pool/inspect/dump.js";

/** Deeper tasks are indented no further, or the text of a long chain would grow with the square of its length. */
const DEEPEST_INDENT = 32;

/** A dump as text: a line for each task, with children below their owner. */
export function formatDump(dump: readonly TaskInfo[] | PoolDump): string {
  if (Array.isArray(dump)) return dump.length === 0 ? "No tasks." : tree(dump).join("\n");
  if (!Array.isArray((dump as PoolDump)?.workers)) {
    const fix = isThenable(dump) ? " Write formatDump(await pool.dump())." : "";
    throw new TypeError(`formatDump takes what dump() gives, not ${show(dump)}.${fix}`);
  }
  const { workers, queued } = dump as PoolDump;
  return [...workers.flatMap(formatWorker), `${count(queued, "job")} queued`].join("\n");
}

function formatWorker({ state, tasks, jobs }: WorkerDump, worker: number): string[] {
  if (state === "gone" || state === "starting") return [`worker ${worker}: ${state}`];
  if (state === "live") {
    return [`worker ${worker}: ${count(tasks.length, "task")}`, ...tree(tasks, worker).map((line) => `  ${line}`)];
  }
  const started = jobs.length === 0 ? "" : `; it has started ${plain(listSome(jobs, ", "))}`;
  return [`worker ${worker}: stuck in a poll or other synchronous code${started}`];
}

function tree(tasks: readonly (TaskInfo & Partial<PoolTaskInfo>)[], worker?: number): string[] {
  const children = new Map(tasks.map(({ id }): [number, TaskInfo[]] => [id, []]));
  const roots: TaskInfo[] = [];
  for (const task of tasks) {
    const siblings = task.owner !== undefined && task.ownerWorker === worker ? children.get(task.owner) : undefined;
    (siblings ?? roots).push(task);
  }
  const lines: string[] = [];
  // A stack, as trees can be very deep.
  const todo = roots.map((task) => ({ task, branch: "", indent: "" })).reverse();
  for (let next = todo.pop(); next !== undefined; next = todo.pop()) {
    lines.push(next.branch + formatTask(next.task, worker));
    const indent = next.indent.slice(0, DEEPEST_INDENT * 3);
    for (const [place, task] of (children.get(next.task.id) ?? []).toReversed().entries()) {
      const isLast = place === 0;
      todo.push({ task, branch: indent + (isLast ? "└─ " : "├─ "), indent: indent + (isLast ? "   " : "│  ") });
    }
  }
  return lines;
}

function formatTask(task: TaskInfo & Partial<PoolTaskInfo>, worker: number | undefined): string {
  const { id, name, state, priority, owner, ownerWorker, polls, ageMs, waitingOn } = task;
  const facts = [state, count(polls, "poll"), `${duration(ageMs)} old`];
  if (priority !== "normal") facts.splice(1, 0, priority);
  if (ownerWorker !== undefined && ownerWorker !== worker)
    facts.push(`forked by task ${owner} of worker ${ownerWorker}`);
  return plain(`task ${id}${name === undefined ? "" : ` ${name}`} (${facts.join(", ")}): ${waitingOn}`);
}

const count = (n: number, noun: string): string => `${n} ${noun}${n === 1 ? "" : "s"}`;

const duration = (ms: number): string => (ms < 10_000 ? `${Math.round(ms)} ms` : `${Math.round(ms / 1000)} s`);

/** A name must not break its line, or give orders to a terminal. */
function plain(text: string): string {
  return text.replace(/[\p{Cc}\p{Zl}\p{Zp}]/gu, (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`);
}
