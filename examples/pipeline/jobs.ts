// The stage that runs on the pool.
import { createHash } from "node:crypto";

/** Each line with the start of its SHA-256 before it. */
export function digest(lines: string[]): string[] {
  return lines.map((line) => `${createHash("sha256").update(line).digest("hex").slice(0, 12)} ${line}`);
}
