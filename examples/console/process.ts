// What a command is: a coroutine that reads lines from one channel and writes lines to another.
import type { IFs } from "memfs";
import type { Coroutine, Done, Future, JoinHandle } from "rouse";
import type { Pool } from "rouse/pool";

/** A command's standard input and output. */
export interface Streams {
  read(): Future<string | typeof Done>;
  /** Waits for room in a pipe, and throws `ChannelClosedError` once its reader has left. */
  write(line: string): Future<void>;
}

/** What all commands share. */
export interface System {
  readonly files: IFs;
  readonly pool: Pool;
  /** The lines that are running, by process id. */
  readonly processes: Map<number, { text: string; handle: JoinHandle<number> }>;
  /** Writes to the terminal, whatever the redirections. */
  printError(line: string): void;
  /** Ends the shell. */
  exit(status: number): void;
}

/** Gives the exit status. No status means 0, and an error means 1. */
// biome-ignore lint/suspicious/noConfusingVoidType: most commands return nothing.
export type Command = (args: string[], io: Streams, system: System) => Coroutine<number | void>;
