// Builds and drives the program in rust/, which runs the workloads on Tokio and Rayon.
import { spawn, spawnSync } from "node:child_process";
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import type { Setup } from "../harness/runtime.js";
import { fibWithin, type WorkloadName, workloads } from "../workloads.js";

const FOLDER = fileURLToPath(new URL("../../../bench/rust/", import.meta.url));
const TARGET = join(FOLDER, "target");
const BINARY = join(TARGET, "release", process.platform === "win32" ? "peers.exe" : "peers");
/** Carries the outcome of the build to the processes that load a runtime. */
const RECORD = join(TARGET, "build.json");
const DEBIAN = "/usr/share/cargo/registry";

const CRATES = ["tokio", "rayon"] as const;
type Crate = (typeof CRATES)[number];

/** The version of each crate and of its compiler, or why there is no program. */
type Build = { [Name in Crate]?: string } & { unavailable?: string };

function latestBuild(): Build {
  return existsSync(RECORD) ? JSON.parse(readFileSync(RECORD, "utf8")) : { unavailable: "it has not been built" };
}

/** Whether the program is built from its present sources. */
export function isRustBuilt(): boolean {
  if (!existsSync(BINARY) || latestBuild().unavailable) return false;
  const sources = ["Cargo.toml", ...readdirSync(join(FOLDER, "src")).map((file) => join("src", file))];
  return sources.every((file) => statSync(join(FOLDER, file)).mtimeMs <= statSync(RECORD).mtimeMs);
}

/** Debian's crates need no network, so they come first where they are installed. */
function sourceFlags(): string[] {
  const installed = existsSync(DEBIAN) ? readdirSync(DEBIAN) : [];
  if (!CRATES.every((crate) => installed.some((name) => new RegExp(`^${crate}-\\d`).test(name)))) return [];
  const settings = ['source.crates-io.replace-with="debian"', `source.debian.directory="${DEBIAN}"`];
  return ["--offline", ...settings.flatMap((setting) => ["--config", setting])];
}

function compile(notify: (notice: string) => void): Build {
  const tool = (command: string, ...args: string[]) => spawnSync(command, args, { cwd: FOLDER, encoding: "utf8" });
  if (tool("cargo", "--version").status !== 0) return { unavailable: "cargo is not installed" };
  notify("Building Tokio and Rayon with cargo, once. Set ROUSE_BENCH_NO_RUST=1 to leave them out.");
  // A lock file from one source of crates does not fit the other.
  const lockFile = join(FOLDER, "Cargo.lock");
  rmSync(lockFile, { force: true });
  const { status, stderr } = tool(
    "cargo",
    "build",
    "--release",
    "--color=never",
    "--target-dir",
    TARGET,
    ...sourceFlags(),
  );
  if (status !== 0) return { unavailable: `cargo failed in bench/rust: ${/^error.*/m.exec(stderr)?.[0] ?? status}` };

  const lock = readFileSync(lockFile, "utf8");
  const rustc = tool("rustc", "--version").stdout?.split(" ")[1];
  const versionOf = (crate: Crate) => new RegExp(`name = "${crate}"\\s+version = "(.*)"`).exec(lock)?.[1];
  return Object.fromEntries(CRATES.map((crate) => [crate, `${versionOf(crate)} (rustc ${rustc})`]));
}

/** Builds the program if one of `runtimes` needs it. Call it before any runtime loads, so that no timeout runs. */
export function buildRust(runtimes: ReadonlyMap<string, string>, notify: (notice: string) => void): void {
  if (process.env.ROUSE_BENCH_NO_RUST || !CRATES.some((crate) => runtimes.has(crate)) || isRustBuilt()) return;
  const build = compile(notify);
  mkdirSync(TARGET, { recursive: true });
  writeFileSync(RECORD, JSON.stringify(build));
}

/** The version of `crate`, or why it cannot run. */
export function describeCrate(crate: Crate): { version?: string; unavailable?: string } {
  if (process.env.ROUSE_BENCH_NO_RUST) return { unavailable: "ROUSE_BENCH_NO_RUST is set" };
  const build = latestBuild();
  return { version: build[crate], unavailable: build.unavailable };
}

/** One process serves a whole cell. It times each run itself, which keeps the pipes out of the figure. */
export function inRust(engine: "current-thread" | "multi-thread" | "rayon", workload: WorkloadName): Setup {
  return ({ size, workers }) => {
    const argument = workload === "fork-join" ? fibWithin(size).n : size;
    const program = spawn(BINARY, [engine, workload, `${argument}`, `${workers}`]);
    let complaint = "";
    const complain = (cause: unknown): void => {
      complaint += ` ${cause}`;
    };
    program.on("error", complain).stdin.on("error", complain);
    program.stderr.on("data", complain);
    const closed = new Promise((resolve) => program.on("close", (code, signal) => resolve(signal ?? code)));
    const answers = createInterface({ input: program.stdout })[Symbol.asyncIterator]();
    let figure = Number.NaN;
    return {
      async run() {
        program.stdin.write("\n");
        const { done, value } = await answers.next();
        if (done) throw new Error(`the Rust program exited (${await closed}):${complaint.replace(/\s+/g, " ")}`);
        const [result, cost] = value.split(" ").map(Number);
        figure = cost / workloads[workload].operations(size);
        return result;
      },
      figure: () => figure,
      close() {
        program.stdin.end();
        return closed;
      },
    };
  };
}
