// The script that a worker runs in place of entry.ts, where it can load its library on demand.

import type { WORKER_LIBRARY } from "./library.js";
import { serveModule } from "./start.js";

let library: typeof WORKER_LIBRARY | undefined;

serveModule(() => {
  library ??= process.getBuiltinModule("node:module").createRequire(import.meta.url)(
    "./worker-library.js",
  ).WORKER_LIBRARY;
  return library as typeof WORKER_LIBRARY;
});
