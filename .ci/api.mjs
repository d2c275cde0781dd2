// Compares the public declarations with the snapshot in .ci/api, and the reference in docs/ with what they give.
// With --update it writes both instead. Every exported name is promised for good: a removed or changed line is a break.
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { CompilerState, Extractor, ExtractorConfig } from "@microsoft/api-extractor";
import { ApiModel } from "@microsoft/api-extractor-model";
import { referencePage } from "./reference.mjs";

const update = process.argv.includes("--update");
const { name, exports } = JSON.parse(readFileSync("package.json", "utf8"));
const entries = Object.entries(exports)
  .filter(([key, target]) => target.types !== undefined && key !== "./compile/register")
  .map(([key, target]) => ({
    specifier: name + key.slice(1),
    file: key === "." ? name : key.slice(2),
    declarations: resolve(target.types),
  }));
const scratch = mkdtempSync(join(tmpdir(), "rouse-api-"));

function configOf({ file, declarations }) {
  const compilerOptions = { target: "es2022", module: "nodenext", strict: true, types: ["node"] };
  const quiet = { default: { logLevel: "none" } };
  return ExtractorConfig.prepare({
    packageJsonFullPath: resolve("package.json"),
    configObjectFullPath: undefined,
    configObject: {
      projectFolder: resolve("."),
      mainEntryPointFilePath: declarations,
      compiler: { overrideTsconfig: { compilerOptions, files: entries.map((entry) => entry.declarations) } },
      newlineKind: "lf",
      apiReport: {
        enabled: true,
        reportFileName: file,
        reportFolder: scratch,
        reportTempFolder: join(scratch, "temp"),
        includeForgottenExports: true,
      },
      docModel: { enabled: true, apiJsonFilePath: join(scratch, `${file}.api.json`) },
      messages: { extractorMessageReporting: quiet, tsdocMessageReporting: quiet },
    },
  });
}

const compilerState = CompilerState.create(configOf(entries[0]));
const outputs = new Map();
const snapshots = new Map();
for (const entry of entries) {
  const messageCallback = (message) => {
    message.handled = message.category === "console";
  };
  if (!Extractor.invoke(configOf(entry), { compilerState, localBuild: true, messageCallback }).succeeded)
    process.exit(1);
  const report = readFileSync(join(scratch, `${entry.file}.api.md`), "utf8");
  const declarations = /```ts\n(.*)```/s.exec(report)[1].replace(/^ *\/\/ .*\n/gm, "");
  snapshots.set(entry.file, declarations.trim().split("\n\n"));
  const [{ members }] = new ApiModel().loadPackage(join(scratch, `${entry.file}.api.json`)).entryPoints;
  outputs.set(`docs/reference/${entry.file}.md`, referencePage(entry.specifier, members));
}
rmSync(scratch, { recursive: true });

// A snapshot also has the unexported types that its exports use, unless an earlier one has them or another exports
// them.
const seen = new Set(
  [...snapshots.values()].flat().map((text) => text.startsWith("export ") && text.slice("export ".length)),
);
for (const [file, declarations] of snapshots) {
  const own = declarations.filter((text) => !seen.has(text) && seen.add(text));
  outputs.set(`.ci/api/${file}.txt`, `${own.join("\n\n")}\n`);
}

for (const [path, text] of outputs) {
  if (update) {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, text);
  } else if (!existsSync(path) || readFileSync(path, "utf8") !== text) {
    console.error(`${path} is not what the code gives. Run npm run api -- --update, and read the diff for a break.`);
    process.exitCode = 1;
  }
}
