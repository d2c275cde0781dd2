// Runs an example by name: npm run example -- NAME [ARGUMENTS]. An example is NAME.ts or NAME/main.ts in this folder.
import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";

const folder = fileURLToPath(new URL(".", import.meta.url));

const examples = new Map<string, string>();
for (const file of readdirSync(folder).sort()) {
  // A second dot marks a test or a fixture.
  if (/^[^.]+\.js$/.test(file) && file !== "run.js") examples.set(file.slice(0, -".js".length), join(folder, file));
  else if (existsSync(join(folder, file, "main.js"))) examples.set(file, join(folder, file, "main.js"));
}

const [name, ...args] = process.argv.slice(2);
const entry = examples.get(name);
if (entry) {
  // The example sees the arguments that it would get if it were run directly.
  process.argv = [process.argv[0], entry, ...args];
  await import(pathToFileURL(entry).href);
} else {
  const askedForHelp = name === "--help" || name === "-h";
  if (name !== undefined && !askedForHelp) console.error(`There is no example called ${JSON.stringify(name)}.`);
  console.error(`Usage: npm run example -- NAME\nExamples: ${[...examples.keys()].join(", ")}`);
  process.exitCode = askedForHelp ? 0 : 1;
}
