// The page's entry point. Threads need shared memory, which a browser gives only to an isolated page.
import { threadsAvailable } from "rouse/pool";
import { play } from "./game.js";
import { element } from "./view.js";

element("not-isolated").hidden = threadsAvailable();
await play();
