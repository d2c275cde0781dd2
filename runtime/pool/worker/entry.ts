// The script that a worker runs when the pool is given a `module`.

import { threads } from "#threads";
import { serveWith } from "./serve.js";

serveWith((module) => threads.load(module as string));
