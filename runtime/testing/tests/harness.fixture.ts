// What the project's own tests share. It is not part of the package.

import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { fileURLToPath } from "node:url";
import { test as uvuTest } from "uvu";

const DEFAULT_TIMEOUT_MS = 30_000;

/** The checkout's root folder. */
export const root = fileURLToPath(new URL("../../../..", import.meta.url));

/** A uvu test with a time limit, since a lost wake-up would otherwise hang the run. End the file with `test.run()`. */
export function test(title: string, body: () => unknown, timeoutMs = DEFAULT_TIMEOUT_MS): void {
  uvuTest(title, async () => {
    let timer: NodeJS.Timeout | undefined;
    const limit = new Promise((_, reject) => {
      timer = setTimeout(() => reject(new Error(`Still running after ${timeoutMs} ms`)), timeoutMs);
    });
    try {
      await Promise.race([body(), limit]);
    } finally {
      clearTimeout(timer);
    }
  });
}
test.run = uvuTest.run;
test.skip = uvuTest.skip;

/** The error that `promise` rejects with. */
export async function rejection(promise: PromiseLike<unknown>): Promise<any> {
  try {
    await promise;
  } catch (error) {
    return error;
  }
  assert.fail("expected a rejection");
}

/** The error that `action` throws. */
export function thrown(action: () => unknown): any {
  try {
    action();
  } catch (error) {
    return error;
  }
  assert.fail("expected a throw");
}

/** Runs Node in the checkout, where "rouse" resolves. `code` is null if the process had to be killed. */
export function node(args: string[], { cwd = root, timeout = 25_000, env = {} } = {}) {
  const options = { cwd, timeout, env: { ...process.env, ...env }, maxBuffer: 2 ** 26 };
  return new Promise<{ code: number | null; stdout: string; stderr: string }>((resolve) => {
    const child = execFile(process.execPath, args, options, (_, stdout, stderr) =>
      resolve({ code: child.exitCode, stdout, stderr }),
    );
  });
}

/** Runs an ES module, given as text, in a process of its own. */
export const script = (source: string) => node(["--expose-gc", "--input-type=module", "-e", source]);

/** Whether the garbage collector can take the target of `ref`. */
export async function isCollected(ref: WeakRef<object>): Promise<boolean> {
  // A WeakRef holds its target until the turn in which it was made or read ends.
  await new Promise((resolve) => setImmediate(resolve));
  globalThis.gc!();
  return ref.deref() === undefined;
}

/** Compiles only if `A` and `B` are the same type: `sameType<typeof x, string>(true)`. */
export function sameType<A, B>(_: (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false) {}
