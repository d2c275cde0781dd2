// A nats-server of one's own, on loopback, with its store in a temporary folder.
import { type ChildProcess, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { createInterface } from "node:readline";

/** Debian puts it in a folder that is not on every user's PATH. */
const env = { ...process.env, PATH: `${process.env.PATH}${delimiter}/usr/sbin` };

/** What to tell a user who lacks it, or nothing if it is installed. */
export const missing: string | undefined =
  spawnSync("nats-server", ["--version"], { env }).status === 0
    ? undefined
    : "nats-server is not installed. Install it with apt install nats-server or brew install nats-server.";

/** A server that is stopped when this process exits, at the latest. */
export class NatsServer {
  /** -1 lets the server choose. */
  port = -1;
  private child: ChildProcess | undefined;
  private readonly store = mkdtempSync(join(tmpdir(), "rouse-nats-"));
  private readonly discard = (): void => {
    this.child?.kill("SIGKILL");
    rmSync(this.store, { recursive: true, force: true, maxRetries: 3 });
  };

  constructor(private readonly flags: string[] = ["--jetstream"]) {
    process.on("exit", this.discard);
  }

  get url(): string {
    return `nats://127.0.0.1:${this.port}`;
  }

  /** After `stop`, it comes back on the same port, with what it had stored. */
  async start(): Promise<this> {
    const store = this.flags.includes("--jetstream") ? ["--store_dir", this.store] : [];
    const flags = ["--addr", "127.0.0.1", "--port", `${this.port}`, ...store, ...this.flags];
    const child = spawn("nats-server", flags, { env, stdio: ["ignore", "ignore", "pipe"] });
    this.child = child;
    const log: string[] = [];
    for await (const line of createInterface(child.stderr)) {
      log.push(line);
      this.port = Number(/client connections on .*:(\d+)/.exec(line)?.[1] ?? this.port);
      if (line.includes("Server is ready")) break;
    }
    child.stderr.resume();
    if (log.at(-1)?.includes("Server is ready")) return this;
    throw new Error(`nats-server did not start:\n${log.join("\n")}`);
  }

  async stop(signal: NodeJS.Signals = "SIGINT"): Promise<void> {
    if (this.child?.kill(signal)) await once(this.child, "exit");
  }

  /** Stops it for good, and deletes its store. */
  async close(): Promise<void> {
    await this.stop("SIGKILL");
    process.off("exit", this.discard);
    this.discard();
  }
}
