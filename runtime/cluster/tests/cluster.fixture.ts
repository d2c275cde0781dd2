import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { type AddressInfo, connect, createServer, type Socket } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { jetstreamManager } from "@nats-io/jetstream";
import { connect as connectNats } from "@nats-io/transport-node";
import { Cluster, type ClusterOptions, ClusterWorker, type ClusterWorkerOptions } from "rouse/cluster";
import { missing, NatsServer } from "../../../examples/cluster/nats-server.js";
import { root, test } from "../../testing/tests/harness.fixture.js";

export const module = new URL("./jobs.fixture.js", import.meta.url);
export const CLI = join(root, "dist/lib/cli.js");

if (missing !== undefined && process.env.REQUIRE_NATS) throw new Error(missing);
if (missing !== undefined) console.log(`Skipped: ${missing}`);

export async function until(condition: () => unknown): Promise<void> {
  for (const end = Date.now() + 25_000; !(await condition()); await delay(10)) {
    if (Date.now() > end) throw new Error(`Never true: ${condition}`);
  }
}

/** A server, and whatever a test starts around it. */
export class Setup {
  readonly folder = mkdtempSync(join(tmpdir(), "rouse-cluster-"));
  readonly log = join(this.folder, "log");
  readonly errors: any[] = [];
  readonly cleanups: (() => unknown)[] = [() => rmSync(this.folder, { recursive: true })];
  server!: NatsServer;

  async serve(flags?: string[]) {
    writeFileSync(this.log, "");
    const server = await new NatsServer(flags).start();
    this.cleanups.push(() => server.close());
    this.server = server;
  }

  lines = () => readFileSync(this.log, "utf8").split("\n").slice(0, -1);
  logs = (line: string) => until(() => this.lines().includes(line));
  private common = () => ({ servers: this.server.url, module, onError: (error: unknown) => this.errors.push(error) });

  async cluster(options: ClusterOptions = {}) {
    const cluster = await Cluster.connect({ ...this.common(), ...options });
    this.cleanups.push(() => cluster.terminate());
    return cluster;
  }

  async worker(options: Partial<ClusterWorkerOptions> = {}) {
    const worker = await ClusterWorker.start({ ...this.common(), pool: { workers: 1 }, ...options });
    this.cleanups.push(() => worker.terminate().catch(() => {}));
    return worker;
  }

  async process(flags: string[] = [], env = {}): Promise<ChildProcess> {
    const args = [CLI, "worker", fileURLToPath(module), "--servers", this.server.url, "--workers", "1", ...flags];
    const child = spawn(process.execPath, args, {
      stdio: ["ignore", "pipe", "inherit"],
      env: { ...process.env, ...env },
    });
    this.cleanups.push(() => child.kill("SIGKILL"));
    await once(child.stdout, "data");
    return child;
  }

  /** The bare client. */
  async client() {
    const client = await connectNats({ servers: this.server.url });
    this.cleanups.push(() => client.close());
    const manager = await jetstreamManager(client);
    const stored = async (stream: string) => (await manager.streams.info(stream)).state.messages;
    return { client, manager, js: manager.jetstream(), stored };
  }

  /** A way to the server that can be cut. */
  async link() {
    const sockets = new Set<Socket>();
    let isCut = false;
    const proxy = createServer((near) => {
      if (isCut) return void near.destroy();
      const far = connect(this.server.port, "127.0.0.1");
      for (const [from, to] of [
        [near, far],
        [far, near],
      ]) {
        sockets.add(from);
        from
          .on("error", () => {})
          .on("close", () => to.destroy())
          .pipe(to);
      }
    }).listen(0, "127.0.0.1");
    await once(proxy, "listening");
    const cut = () => {
      isCut = true;
      for (const socket of sockets) socket.destroy();
    };
    this.cleanups.push(() => proxy.close(), cut);
    /** Passes nothing on any more, and counts the bytes. */
    const hold = () => {
      let bytes = 0;
      for (const socket of sockets)
        socket
          .unpipe()
          .on("data", (data) => (bytes += data.length))
          .resume();
      return () => bytes;
    };
    return { servers: `127.0.0.1:${(proxy.address() as AddressInfo).port}`, cut, hold, mend: () => (isCut = false) };
  }
}

/** A test with a real nats-server of its own. */
export function clusterTest(title: string, body: (setup: Setup) => Promise<void>, timeoutMs = 60_000): void {
  const run = async () => {
    const setup = new Setup();
    try {
      await setup.serve();
      await body(setup);
    } finally {
      for (const cleanup of setup.cleanups.reverse()) await cleanup();
    }
  };
  if (missing === undefined) test(title, run, timeoutMs);
  else test.skip(title, run);
}
