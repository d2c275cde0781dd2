// A server that ticks at a fixed rate while bots send commands at random moments, and then replays the match from the
// commands alone: npm run example -- game-server [TICKS]
import { createHash } from "node:crypto";
import { type Coroutine, interval, run, scope, sleep } from "rouse";
import { type Command, Match, replay, TICK_MS } from "./match.js";

const ticks = Number(process.argv[2] ?? 150);
if (!Number.isInteger(ticks) || ticks < 1) {
  console.error("game-server: TICKS must be a whole number of at least 1, such as 150.");
  process.exit(1);
}

const live = new Match();
const inbox: Command[] = [];

/** Stands in for a client on the network. */
function* bot(player: string): Coroutine<never> {
  const actions = ["left", "right", "fire"] as const;
  inbox.push({ player, action: "join" });
  for (;;) {
    yield* sleep(Math.random() * 200);
    inbox.push({ player, action: actions[Math.floor(Math.random() * actions.length)] });
  }
}

await run(
  scope(function* (s) {
    for (const name of ["ada", "bo", "cy"]) s.spawn(bot(name));
    const clock = interval(TICK_MS).take(ticks);
    yield* clock.forEach(() => live.tick(inbox.splice(0)));
    s.cancel();
  }),
);

const replayed = replay(JSON.parse(JSON.stringify(live.recording)));
const digest = ({ state }: Match): string => createHash("sha256").update(state).digest("hex").slice(0, 16);

console.log(live.events.join("\n"));
console.log(`\n${live.recording.length} ticks, ${live.recording.flat().length} commands`);
console.log(`live    ${digest(live)}\nreplay  ${digest(replayed)}`);
if (live.state === replayed.state) console.log("The replay reached the same state.");
else {
  console.error("game-server: the replay reached a different state.");
  process.exitCode = 1;
}
