// For the few tests that look inside the package as it ships. The compiled modules are another copy, with other state.
const { EventCountListener } = await import(new URL("../../../lib/core.js", import.meta.url).href);

const listener = new EventCountListener();
listener.start(0);
/** The list that a listener is in while it is active. */
export const listeners: { active: { size: number } } = { active: listener.list };
listener.stop();
