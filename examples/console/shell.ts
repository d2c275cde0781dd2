// Runs command lines. A process is a task, a pipe is a channel, and to kill a process is to abort its task.
import { type Argument, type CommandChain, type CommandLine, parseShell, stringifyCommandLine } from "@yarnpkg/parsers";
import {
  all,
  CancelledError,
  ChannelClosedError,
  type Coroutine,
  channel,
  Done,
  future,
  type JoinHandle,
  ready,
  spawn,
} from "rouse";
import { readFiles } from "./commands.js";
import type { Command, Streams, System } from "./process.js";

const PIPE_LINES = 64;
const enum Status {
  BadSyntax = 2,
  NotFound = 127,
  Interrupted = 130,
  BrokenPipe = 141,
}

/** A shell, with its variables. */
export class Shell {
  /** That of the latest line, which is `$?`. */
  status = 0;
  /** What Ctrl-C aborts. */
  foreground: JoinHandle<number> | undefined;
  private readonly variables = new Map<string, string>();
  private lastPid = 0;

  constructor(
    private readonly commands: Record<string, Command>,
    private readonly system: System,
    private readonly print: (line: string) => void,
  ) {}

  /** Runs one line of input. What it starts with `&` goes on afterwards. */
  *run(text: string): Coroutine<void> {
    try {
      for (const { type, command } of parseShell(text)) {
        const handle = this.start(command);
        if (type === "&") this.system.printError(`[${this.lastPid}]`);
        else {
          this.foreground = handle;
          this.status = yield* handle;
        }
      }
    } catch (error) {
      this.status = error instanceof CancelledError ? Status.Interrupted : Status.BadSyntax;
      if (!(error instanceof CancelledError)) this.system.printError(`Not understood: ${text}`);
    } finally {
      this.foreground = undefined;
    }
  }

  private start(line: CommandLine): JoinHandle<number> {
    const { processes } = this.system;
    const [pid, text] = [++this.lastPid, stringifyCommandLine(line)];
    const work = future(this.conditions(line)).ensure(() => processes.delete(pid));
    const handle = spawn(work, { name: text });
    processes.set(pid, { text, handle });
    return handle;
  }

  /** `a && b || c`. */
  private *conditions(first: CommandLine): Coroutine<number> {
    let status = yield* this.pipeline(first.chain);
    for (let next = first.then; next !== undefined; next = next.line.then) {
      if ((status === 0) === (next.type === "&&")) status = yield* this.pipeline(next.line.chain);
    }
    return status;
  }

  /** `a | b | c`. Each end closes its pipe when it leaves, so that `yes | head` ends. */
  private *pipeline(chain: CommandChain, read: Streams["read"] = () => ready(Done)): Coroutine<number> {
    if (chain.then === undefined) return yield* this.command(chain, { read, write: (line) => ready(this.print(line)) });
    const [sender, receiver] = channel<string>(PIPE_LINES);
    const [, status] = yield* all([
      future(this.command(chain, { read, write: (line) => sender.send(line) })).ensure(() => sender.close()),
      future(this.pipeline(chain.then.chain, () => receiver.recv())).ensure(() => receiver.close()),
    ]);
    return status;
  }

  private *command(node: CommandChain, streams: Streams): Coroutine<number> {
    let name = "shell";
    try {
      if (node.type !== "command" && node.type !== "envs") throw new Error(`it has no ${node.type}s`);
      for (const { name, args } of node.envs) this.variables.set(name, args.map((arg) => this.expand(arg)).join(""));
      if (node.type === "envs") return 0;
      const io = node.args.reduce((io, arg) => this.redirect(io, arg), streams);
      const args = node.args.flatMap((arg) => (arg.type === "argument" ? this.expand(arg) : []));
      name = args.shift() ?? "echo";
      if (Object.hasOwn(this.commands, name)) return (yield* this.commands[name](args, io, this.system)) ?? 0;
      this.system.printError(`${name}: no such command. The commands are: ${Object.keys(this.commands).join(", ")}`);
      return Status.NotFound;
    } catch (error) {
      if (error instanceof ChannelClosedError) return Status.BrokenPipe;
      this.system.printError(`${name}: ${(error as Error).message}`);
      return 1;
    }
  }

  private redirect(io: Streams, arg: Argument): Streams {
    if (arg.type !== "redirection") return io;
    const { files } = this.system;
    const path = this.expand(arg.args[0]);
    if (arg.fd !== null || !["<", ">", ">>"].includes(arg.subtype))
      throw new Error("it redirects only with <, > and >>");
    if (arg.subtype === "<") return { ...io, read: readFiles([path], this.system) };
    files.writeFileSync(path, "", { flag: arg.subtype === ">" ? "w" : "a" });
    return { ...io, write: (line) => ready(files.appendFileSync(path, `${line}\n`)) };
  }

  private expand({ segments }: Argument & { type: "argument" }): string {
    const parts = segments.map((segment) => {
      if (segment.type === "text") return segment.text;
      if (segment.type !== "variable") throw new Error("it expands only variables");
      return segment.name === "?" ? this.status : (this.variables.get(segment.name) ?? "");
    });
    return parts.join("");
  }
}
