// The command `rouse`.

import { readFileSync } from "node:fs";
import { parseArgs } from "node:util";
import { messageOf } from "../pool/errors.js";
import { loadClient } from "./connection.js";
import { ClusterWorker } from "./worker.js";

const USAGE = `Usage: rouse worker MODULE [OPTIONS]

Serves a queue of a cluster with the jobs that MODULE exports. SIGTERM or SIGINT drains it, and a second one ends it.

  --servers URL,URL     The NATS servers. Default: NATS_URL, or else localhost:4222
  --queue NAME          Default: default
  --workers N           The threads of its pool. Default: the cores available
  --concurrency N       The most jobs that it has at one time. Default: as many as threads
  --ack-wait-ms N       How long a worker may be silent before its jobs go to others. Default: 10000
  --kill-after-ms N     A job that has not stopped this long after its abort costs its thread
  --creds FILE          A credentials file
  --tls-ca FILE, --tls-cert FILE, --tls-key FILE

NATS_USER and NATS_PASSWORD, or NATS_TOKEN, in the environment log it in.`;

const FLAGS = [
  "servers",
  "queue",
  "workers",
  "concurrency",
  "ack-wait-ms",
  "kill-after-ms",
  "creds",
  "tls-ca",
  "tls-cert",
  "tls-key",
] as const;

async function main(): Promise<void> {
  const options = Object.fromEntries(FLAGS.map((flag) => [flag, { type: "string" } as const]));
  const { values, positionals } = parseArgs({
    options: { ...options, help: { type: "boolean", short: "h" } },
    allowPositionals: true,
  });
  if (values.help) return console.log(USAGE);
  const [command, module] = positionals;
  if (command !== "worker" || positionals.length !== 2) throw new Error(`Give a command and a module.\n\n${USAGE}`);
  const flags = values as { [Flag in (typeof FLAGS)[number]]?: string };
  const number = (flag: keyof typeof flags): number | undefined => {
    const text = flags[flag];
    if (text !== undefined && !/^\d+$/.test(text)) throw new Error(`--${flag} takes a whole number, not "${text}".`);
    return text === undefined ? undefined : Number(text);
  };
  const { NATS_URL, NATS_USER: user, NATS_PASSWORD: pass, NATS_TOKEN: token } = process.env;
  const tls = { caFile: flags["tls-ca"], certFile: flags["tls-cert"], keyFile: flags["tls-key"] };
  const nats: Record<string, unknown> = { user, pass, token };
  if (Object.values(tls).some(Boolean)) nats.tls = tls;
  if (flags.creds !== undefined)
    nats.authenticator = (await loadClient()).credsAuthenticator(readFileSync(flags.creds));

  const worker = await ClusterWorker.start({
    module,
    servers: (flags.servers ?? NATS_URL)?.split(","),
    nats,
    queue: flags.queue,
    concurrency: number("concurrency"),
    ackWaitMs: number("ack-wait-ms"),
    pool: { workers: number("workers"), killAfterMs: number("kill-after-ms") },
  });
  const drain = (): void => {
    process.off("SIGTERM", drain).off("SIGINT", drain);
    console.log("Draining.");
    void worker.close();
  };
  process.on("SIGTERM", drain).on("SIGINT", drain);
  console.log(`Serving the queue ${JSON.stringify(flags.queue ?? "default")}.`);
  await worker.closed;
}

main().then(
  () => exit(0),
  (error) => {
    console.error(`rouse: ${messageOf(error)}`);
    exit(1);
  },
);

/** The jobs module has been loaded on this thread too, and may have left a timer or a socket open. */
function exit(code: number): void {
  process.stderr.write("", () => process.stdout.write("", () => process.exit(code)));
}
