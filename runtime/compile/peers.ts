// The compiler's libraries are optional peers, so that a program which does not compile need not install them.

import { createRequire } from "node:module";

interface Peers {
  "oxc-parser": typeof import("oxc-parser");
  "@jridgewell/sourcemap-codec": typeof import("@jridgewell/sourcemap-codec");
  unplugin: typeof import("unplugin");
}

/** Loads one of them. */
export function peer<Name extends keyof Peers>(name: Name): Peers[Name] {
  try {
    return createRequire(import.meta.url)(name);
  } catch (cause) {
    throw new Error(
      `rouse/compile could not load ${name}. It needs Node 20.19+ or 22.12+, and: ` +
        "npm install -D oxc-parser @jridgewell/sourcemap-codec unplugin",
      { cause },
    );
  }
}
