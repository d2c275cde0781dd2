/** The key of an optional method with which a future says what it waits on, for dumps and deadlock reports. */
export const waitsOn: unique symbol = Symbol.for("rouse.waitsOn");

/** What `future` waits on: its own words, or else its class. `now` is the time on its task's clock. */
export function describe(future: object, now: number): string {
  const own = (future as { [waitsOn]?: (now: number) => string })[waitsOn];
  if (own !== undefined) return own.call(future, now);
  const name = future.constructor?.name;
  return name && name !== "Object" ? name : "a hand-written future";
}
