// The page's entry point. The pool needs shared memory, which a browser gives only to an isolated page.
import { play } from "./game.js";
import { element } from "./view.js";

element(crossOriginIsolated ? "game" : "not-isolated").hidden = false;
if (crossOriginIsolated) await play();
