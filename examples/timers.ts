// Sleeps, intervals and timeouts on the real clock, then a long wait on a clock that the program moves.
import { all, type Coroutine, Executor, interval, ManualClock, run, sleep, TimeoutError, timeout } from "rouse";

const HOUR_MS = 3_600_000;

function* nap(name: string, ms: number): Coroutine<void> {
  yield* sleep(ms);
  console.log(`  ${name} wakes`);
}

function* slowDownload(): Coroutine<void> {
  try {
    yield* sleep(HOUR_MS);
  } finally {
    console.log("  the download cleans up");
  }
}

await run(function* () {
  console.log("Two sleeps at once:");
  yield* all([nap("the long nap", 200), nap("the short nap", 20)]);

  console.log("An interval:");
  const ticks = interval(50);
  for (let count = 1; count <= 3; count++) {
    yield* ticks.next();
    console.log(`  tick ${count}`);
  }

  console.log("A timeout drops what it waited for:");
  try {
    yield* timeout(50, slowDownload());
  } catch (error) {
    if (!(error instanceof TimeoutError)) throw error;
    console.log("  timed out");
  }
});

console.log("On a manual clock, nobody really waits:");
const clock = new ManualClock();
const executor = new Executor({ clock });
executor.spawn(nap("the night's sleep", 8 * HOUR_MS));
executor.runUntilStalled();
while (executor.size > 0) {
  clock.advance(HOUR_MS);
  executor.runUntilStalled();
}
console.log(`  after ${clock.now() / HOUR_MS} hours`);
