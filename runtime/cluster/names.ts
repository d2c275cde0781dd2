// The subjects and streams of a cluster. Stored messages are found by them, so they never change.

import { show } from "../../src/util/checks.js";

/** A stream's name is also that of a folder on the server. */
const LONGEST_NAME = 200;

/** What a caller calls itself in its messages. */
export const CALLER: RegExp = /^[0-9a-f]{24}$/;

/** A job's id among those of all callers. */
export const jobKey = (caller: string, id: number): string => `${caller}.${id}`;

/** A user's name as one token of a subject, with no wildcard in it. No two names give the same, even on a disk that ignores case. */
function token(name: unknown, what: string): string {
  if (typeof name !== "string" || name === "") throw new TypeError(`${what} must be a name, not ${show(name)}.`);
  const escaped = name.replace(/[^a-z0-9-]/g, (unit) => `_${unit.charCodeAt(0).toString(16)}_`);
  if (escaped.length <= LONGEST_NAME) return escaped;
  throw new RangeError(
    `${what} is too long. It may have ${LONGEST_NAME} small letters and digits, or fewer other characters.`,
  );
}

/** A stream, and the subjects that it stores. */
export interface StreamNames {
  readonly stream: string;
  readonly subject: string;
}

/** Where one queue's messages go. */
export interface QueueNames {
  readonly jobs: StreamNames;
  readonly results: StreamNames;
  /** Not stored. */
  readonly aborts: string;
  resultsOf(caller: string): string;
}

/** `what` names the option in the error for a bad name. */
export function queueNames(queue: unknown, what: string): QueueNames {
  const name = token(queue, what);
  return {
    jobs: { stream: `rouse_jobs_${name}`, subject: `rouse.jobs.${name}` },
    results: { stream: `rouse_results_${name}`, subject: `rouse.results.${name}.*` },
    aborts: `rouse.aborts.${name}`,
    resultsOf: (caller) => `rouse.results.${name}.${caller}`,
  };
}

/** The subject of a topic. */
export const topicSubject = (name: unknown): string => `rouse.topics.${token(name, "cluster.topic: name")}`;
