// A program with a frame loop, and a shell inside it. The shell's commands run only in the time that a frame gives them.
// Try:  yes | head -3;  watch 3 > log & ps;  primes 5000000 && cat log;  watch, and then Ctrl-C.
import { createInterface } from "node:readline";
import { memfs } from "memfs";
import { channel, Done, Executor, sleep } from "rouse";
import { Pool } from "rouse/pool";
import { COMMANDS } from "./commands.js";
import type { Command, System } from "./process.js";
import { Shell } from "./shell.js";

const FRAME_MS = 16;
const SHELL_MS = 4;
const world = { frame: 0 };

/** The program's own command. It sees the program's state between two frames, with no lock. */
const watch: Command = function* ([times = "Infinity"], io, { printError }) {
  try {
    for (let i = 0; i < Number(times); i++) {
      yield* io.write(`frame ${world.frame}`);
      yield* sleep(200);
    }
  } finally {
    printError("watch has stopped");
  }
};

const executor = new Executor();
const pool = await Pool.start({ module: new URL("../fork-join/jobs.js", import.meta.url) });
const terminal = createInterface({
  input: process.stdin,
  output: process.stdin.isTTY ? process.stdout : undefined,
  prompt: "$ ",
});
const [typed, lines] = channel<string>(Infinity);

const system: System = {
  files: memfs({}, "/").fs,
  pool,
  processes: new Map(),
  printError: console.error,
  exit(status) {
    process.exitCode = status;
    executor.shutdown();
  },
};
const shell = new Shell({ ...COMMANDS, watch }, system, console.log);

function interrupt(): void {
  shell.foreground?.abort();
}
process.on("SIGINT", interrupt);
terminal.on("SIGINT", interrupt).on("close", () => typed.close());
terminal.on("line", (line) => typed.closed || typed.trySend(line));

executor.spawn(function* readLines() {
  for (;;) {
    if (process.stdin.isTTY && !typed.closed) terminal.prompt();
    const line = yield* lines.recv();
    if (line === Done) return system.exit(shell.status);
    yield* shell.run(line);
  }
});

const loop = setInterval(() => {
  world.frame++;
  executor.runUntilStalled({ budgetMs: SHELL_MS });
  if (executor.size > 0) return;
  clearInterval(loop);
  terminal.close();
  process.stdin.destroy();
  void pool.close();
}, FRAME_MS);
