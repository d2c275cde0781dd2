// For the few tests that look inside the package as it ships. The compiled modules are another copy, with other state.
import type * as listener from "../../../src/shared/wake/listener.js";

export const { listeners }: typeof listener = await import(new URL("../../../lib/core.js", import.meta.url).href);
