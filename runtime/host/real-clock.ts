// The clock that goes on while a test has faked the timers. Node takes milliseconds to load its `performance`, so this is
// no part of `#host`, which a worker always loads.

function realPerformance(): { readonly timeOrigin: number; now(): number } {
  const real: Performance = Reflect.get(globalThis.performance, "clock")?._performance ?? globalThis.performance;
  const { now } = Object.getPrototypeOf(real);
  // Sinon replaces the global, and sets its `now` on the real object too. A stub of `now` alone is meant for budgets.
  return {
    timeOrigin: real.timeOrigin,
    now: () => (real.now === now || globalThis.performance === real ? real.now() : now.call(real)),
  };
}

/** The real clock. */
export const performance = /* @__PURE__ */ realPerformance();
