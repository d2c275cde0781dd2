// The script that a worker runs when the pool is given a `module`.

import { WORKER_LIBRARY } from "./library.js";
import { serveModule } from "./start.js";

serveModule(() => WORKER_LIBRARY);
