// A script that waits for a frame is deferred, unless it is observed. Nobody may be able to tell the two ways apart.

import assert from "node:assert/strict";
import {
  all,
  blockOn,
  borrow,
  type Context,
  type Coroutine,
  future,
  type JoinHandle,
  Notify,
  Pending,
  type Pollable,
  pollFn,
  race,
  sleep,
  timeout,
  yieldNow,
} from "rouse";
import { GameLoop, nextFrame, nextPhase, tween, waitFrames } from "rouse/game";
import { test } from "../../testing/tests/harness.fixture.js";

/** Its children share its context, so each of them wakes the task itself. */
function either(...children: Pollable<unknown>[]) {
  const drop = () => {
    for (const child of children) child.drop?.();
  };
  const poll = (ctx: Context) => {
    const winner = children.findIndex((child) => child.poll(ctx) !== Pending);
    if (winner < 0) return Pending;
    children.splice(winner, 1);
    drop();
    return winner;
  };
  return future({ poll, drop });
}

function play(seed: number, observed: boolean): string[] {
  let state = seed * 7919 + 1;
  const below = (n: number) => {
    state = (state * 48271) % 2147483647;
    return (state >> 4) % n;
  };
  const log: string[] = [];
  const game = new GameLoop({ phases: ["early", { name: "fixed", fixedMs: 10 }, "late"], debug: false });
  if (observed) game.scheduler.observe({});
  const groups = [game.group(), game.group()];
  const notify = new Notify();
  const handles: JoinHandle<unknown>[] = [];
  const wakers: { wake(): void }[] = [];
  const waits: (() => Pollable<unknown>)[] = [
    nextFrame,
    () => waitFrames(below(3)),
    () => tween(below(40), () => {}),
    () => sleep(below(40)),
    () => notify.notified(),
    () => nextPhase("late"),
    yieldNow,
    () => race([nextFrame(), sleep(below(20))]),
    () => race([future(wait()), counted(wait()), either(wait(), wait())]),
    () => all([counted(wait()), counted(wait())]),
    () => all([abandoning(nextFrame()), wait()]),
    () => all([nextFrame(), pollFn(() => blockOn(pollFn(() => game.dump().length))), nextFrame()]),
    () => timeout(below(30), waitFrames(2)).orElse(yieldNow),
    () => borrow(nextFrame()),
    () => pollFn((ctx) => (wakers.push(ctx.waker) % 3 === 0 ? 0 : Pending)),
  ];
  let depth = 0;
  function wait(): Pollable<unknown> {
    const made = waits[below(depth++ > 2 ? 7 : waits.length)]();
    depth--;
    return made;
  }
  /** Shows each poll of a branch. */
  const counted = (child: Pollable<unknown>) => ({
    poll: (ctx: Context) => log.push("poll") && child.poll(ctx),
    drop: () => child.drop?.(),
  });
  /** Finishes, and leaves its child waiting. */
  const abandoning = (child: Pollable<unknown>) => pollFn((ctx) => void child.poll(ctx));
  const acts = [
    () => notify.notifyOne(),
    () => wakers[below(wakers.length + 1)]?.wake(),
    () => below(4) === 0 && handles[below(handles.length)].abort(),
    () => groups[0][below(3) === 0 ? "pause" : "resume"](),
    () => below(3) === 0 && start(),
    () => below(8) === 0 && log.push(`${game.dump().map(({ state }) => state)}`),
  ];
  function* script(id: number): Coroutine<void> {
    for (let round = below(12); round > 0; round--) {
      const kind = below(3);
      const got = kind === 0 ? yield* nextFrame() : yield* kind === 1 ? future(wait()) : either(wait(), wait(), wait());
      log.push(`${id} ${got}`);
      acts[below(acts.length)]();
    }
  }
  function start() {
    const phase = (["early", "early", "fixed", "late"] as const)[below(4)];
    handles.push(
      groups[below(2)].spawn(script(handles.length), { phase, priority: below(9) === 0 ? "high" : "normal" }),
    );
  }
  for (let i = 0; i < 12; i++) start();
  for (let frame = 0; frame < 25; frame++) {
    game.beginFrame(16);
    for (const phase of ["early", "fixed", "late"] as const) {
      acts[below(acts.length)]();
      if (below(8) > 0) game.runPhase(phase);
    }
    log.push(`${game.lastFrame.polls} polls`);
  }
  game.shutdown();
  assert.equal(game.size, 0);
  return log;
}

test("random scripts that are deferred run as those do that are woken", () => {
  for (let seed = 1; seed <= 500; seed++) assert.deepEqual(play(seed, false), play(seed, true), `seed ${seed}`);
});

test("a context that inherits from a script's own, with another waker, has that waker woken", () => {
  const game = new GameLoop();
  const wait = nextFrame();
  let wakes = 0;
  const script = game.spawn(
    pollFn((ctx) => {
      const wake = () => {
        wakes++;
        ctx.waker.wake();
      };
      return wait.poll(Object.create(ctx, { waker: { value: { wake } } }));
    }),
  );
  game.frame(0);
  game.frame(16);
  assert.deepEqual([wakes, script.result()], [1, 16]);
});

test.run();
