// What "import" shares between runtimes.
import { execFileSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import type { Setup } from "../harness/runtime.js";

/** Each run imports `specifier` in a new process, which times that itself. It returns 1 if the module has `name`. */
export function timeImport(specifier: string, name: string): Setup {
  const source = `const began = performance.now();
    const module = await import(${JSON.stringify(specifier)});
    console.log(JSON.stringify([performance.now() - began, ${JSON.stringify(name)} in module]));`;
  const cwd = fileURLToPath(new URL(".", import.meta.url));
  return () => {
    let ms = 0;
    return {
      run() {
        const output = execFileSync(process.execPath, ["--input-type=module", "-e", source], { cwd, encoding: "utf8" });
        const [elapsed, found] = JSON.parse(output);
        ms = elapsed;
        return Number(found);
      },
      figure: () => ms * 1e6,
    };
  };
}
