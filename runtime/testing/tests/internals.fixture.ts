// For the few tests that look inside the package as it ships. The compiled modules are another copy, with other state.
const core = await import(new URL("../../../lib/base.js", import.meta.url).href);

export const host: { canBlock: boolean } = core.host;

const listener = new core.EventCountListener();
listener.start(0);
/** The list that a listener is in while it is active. */
export const listeners: { active: { size: number } } = { active: listener.list };
listener.stop();
