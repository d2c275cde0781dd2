// Installs what is missing, compiles what has changed and bundles it, so that every npm script works in a fresh clone.
import { spawnSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));

const OUTPUT = /\.(d\.ts|js|js\.map)$/;

const readJson = (path) => JSON.parse(readFileSync(path, "utf8"));

function run(command, args, options) {
  // All output goes to stderr: stdout belongs to the program that runs next.
  const { status } = spawnSync(command, args, { stdio: ["ignore", 2, 2], ...options });
  if (status !== 0) process.exit(status ?? 1);
}

function isInstalled() {
  const { packages } = readJson("package-lock.json");
  return Object.keys({ ...packages[""].dependencies, ...packages[""].devDependencies }).every((name) => {
    const manifest = `node_modules/${name}/package.json`;
    return existsSync(manifest) && readJson(manifest).version === packages[`node_modules/${name}`].version;
  });
}

/** tsc leaves the output of a deleted source behind, where it would still be tested and packed. */
function removeOrphans() {
  for (const file of existsSync("dist") ? readdirSync("dist", { recursive: true }) : []) {
    const source = file.replace(OUTPUT, ".ts");
    if (OUTPUT.test(file) && !file.startsWith("lib") && !existsSync(source))
      rmSync(join("dist", file), { force: true });
  }
}

if (!isInstalled()) {
  const flags = ["--include=dev", "--ignore-scripts", "--no-audit", "--no-fund"];
  run("npm", ["ci", ...flags], { shell: process.platform === "win32" });
}
removeOrphans();
run(process.execPath, ["node_modules/typescript/bin/tsc"]);
const changedAt = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
const inputs = ["dist/.tsbuildinfo", ".ci/bundle.mjs", "package-lock.json"];
if (inputs.some((path) => changedAt(path) >= changedAt("dist/lib/rouse.js"))) await import("./bundle.mjs");
