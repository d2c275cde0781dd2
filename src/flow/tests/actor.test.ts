import assert from "node:assert/strict";
import {
  all,
  allSettled,
  ChannelClosedError,
  type Coroutine,
  type Future,
  never,
  race,
  ready,
  scope,
  sleep,
} from "rouse";
import { type Actor, type ActorContext, type ActorOptions, ActorStoppedError, spawnActor } from "rouse/flow";
import { sameType, test, thrown } from "../../../runtime/testing/tests/harness.fixture.js";
import { mockTask } from "./flow.fixture.js";

class Account {
  #balance = 0;

  constructor(private readonly self: ActorContext) {}

  deposit(amount: number): number {
    if (amount === -9) throw new ChannelClosedError();
    if (amount < 0) throw new RangeError("negative");
    this.self.unstash();
    this.#balance += amount;
    return this.#balance;
  }

  withdraw(amount: number) {
    if (amount > this.#balance) return this.self.stash();
    this.#balance -= amount;
    return this.#balance;
  }

  *addInterest(): Coroutine<number> {
    const balance = this.#balance;
    yield* sleep(10);
    this.#balance = balance * 2;
    return this.#balance;
  }

  hang(): Future<never> {
    return never();
  }
}

function open(options: ActorOptions = {}) {
  const world = mockTask();
  const log: string[] = [];
  const make = (self: ActorContext) => {
    log.push("made");
    self.defer(() => sleep(1).map(() => log.push("cleaned")));
    return new Account(self);
  };
  const outcomes = (...futures: Future<unknown>[]) =>
    world.executor.blockOn(allSettled(futures)).map((one) => (one.status === "rejected" ? one.reason.name : one.value));
  return { ...world, log, outcomes, account: spawnActor(make, { on: world.executor, name: "account", ...options }) };
}

test("messages are handled one at a time, in order, and answers are typed", () => {
  const { account, outcomes, errors } = open();
  const interest = account.ask("addInterest");
  const left = account.ask("withdraw", 1);
  sameType<[typeof interest, typeof left], [Future<number>, Future<number>]>(true);
  assert.deepEqual(outcomes(account.tell("deposit", 5), interest, left), [undefined, 10, 9]);
  assert.deepEqual(errors, []);
  // @ts-expect-error: no such method.
  assert.deepEqual(outcomes(account.ask("toString")), ["TypeError"]);
  // @ts-expect-error: a wrong argument.
  account.tell("deposit", "5");
});

test("a full mailbox holds up tell, and a dropped tell posts nothing", () => {
  const { account, executor, outcomes } = open({ capacity: 1 });
  assert.deepEqual([account.tryTell("deposit", 1), account.tryTell("deposit", 10)], [true, false]);
  const slow = executor.spawn(all([account.tell("addInterest"), account.tell("deposit", 100)]));
  executor.blockOn(slow.andThen(() => race([account.tell("deposit", 1000), sleep(1)])));
  assert.deepEqual(outcomes(account.ask("deposit", 0)), [102]);
});

test("stashed messages come back first and in order, while their askers wait", () => {
  const { account, outcomes } = open({ capacity: 1 });
  const asks = [5, 3, 20].map((amount) => account.ask("withdraw", amount));
  assert.deepEqual(outcomes(...asks, account.ask("deposit", 9), account.ask("deposit", 19)), [4, 1, 0, 9, 20]);
});

test("an unstash from outside a method wakes an idle actor", () => {
  const { executor } = mockTask();
  let isOpen = false;
  let context!: ActorContext;
  const make = (self: ActorContext) => {
    context = self;
    return { enter: () => (isOpen ? "in" : self.stash()) };
  };
  const ask = executor.spawn(spawnActor(make, { on: executor }).ask("enter"));
  executor.runUntilStalled();
  isOpen = true;
  context.unstash();
  assert.equal(executor.blockOn(ask), "in");
});

test("a stash is bounded", () => {
  const { account, outcomes, errors } = open({ maxStashed: 1 });
  assert.deepEqual(outcomes(account.ask("withdraw", 1), account.ask("withdraw", 1)), [
    "ActorStoppedError",
    "RangeError",
  ]);
  assert.deepEqual([outcomes(account.handle), errors], [["RangeError"], []]);
});

test("stop handles what is in the mailbox, fails what is stashed, and cleans up", () => {
  const { account, executor, outcomes, log, errors } = open();
  const asks = [account.ask("withdraw", 9), account.ask("deposit", 1), account.ask("addInterest")];
  const stop = ready().map(() => account.stop());
  assert.deepEqual(outcomes(...asks, stop, account.ask("deposit", 1)), [
    "ActorStoppedError",
    1,
    2,
    undefined,
    "ActorStoppedError",
  ]);
  executor.blockOn(account.handle);
  assert.deepEqual([log, errors, executor.size], [["made", "cleaned"], [], 0]);
  assert.equal(thrown(() => account.tryTell("deposit", 1)).message, "The actor account has stopped.");
});

test("a failure stops the actor: its asker gets the error, and the others its stop, with that cause", () => {
  const { account, executor, outcomes, errors } = open({ capacity: 1 });
  const asks = [-1, 1, 2, 3].map((amount) => account.ask("deposit", amount));
  assert.deepEqual(outcomes(...asks), ["RangeError", ...Array(3).fill("ActorStoppedError")]);
  executor.runUntilStalled();
  const late = thrown(() => executor.blockOn(account.ask("deposit", 1)));
  assert.ok(late instanceof ActorStoppedError);
  assert.deepEqual([account.handle.state, errors], ["failed", [late.cause]]);
});

test("a restart makes a new state, keeps the messages, and reports only what no asker heard", () => {
  const { account, outcomes, log, errors } = open({ onFailure: "restart" });
  const before = [account.ask("deposit", 5), account.ask("withdraw", 7), account.ask("deposit", -1)];
  const after = [account.tell("deposit", -2), account.ask("deposit", 8)];
  assert.deepEqual(outcomes(...before, ...after), [5, 1, "RangeError", undefined, 8]);
  assert.deepEqual(
    [log, errors.map(({ message }) => message)],
    [["made", "cleaned", "made", "cleaned", "made"], ["negative"]],
  );
});

test("a message whose method stashes it and then throws has failed, and does not come back", () => {
  const { executor, errors } = mockTask();
  const make = (self: ActorContext) => ({ fickle: () => self.stash() ?? assert.fail("fickle") });
  spawnActor(make, { on: executor, onFailure: "restart" }).tryTell("fickle");
  assert.ok(executor.runUntilStalled({ maxPolls: 100 }) < 100);
  assert.equal(errors.length, 1);
});

test("a failure is reported if its asker is dropped at any moment before hearing it", () => {
  for (let ticks = 1; ticks < 8; ticks++) {
    const { account, executor, errors } = open({ onFailure: "restart" });
    const asker = executor.spawn(allSettled([account.ask("deposit", -9)]));
    for (let i = 0; i < ticks; i++) executor.tick();
    asker.abort();
    executor.runUntilStalled();
    assert.equal(errors.length, asker.state === "cancelled" ? 1 : 0);
  }
});

test("an abort, even before the first poll, and a shutdown leave no ask hanging", () => {
  for (const ticks of [0, 10]) {
    const { account, executor, outcomes } = open();
    account.tryTell("hang");
    for (let i = 0; i < ticks; i++) executor.tick();
    const abort = ready().map(() => account.handle.abort());
    assert.deepEqual(outcomes(account.ask("deposit", 1), abort), ["ActorStoppedError", undefined]);
  }
  const { account, executor } = open();
  const other = mockTask().executor;
  const ask = other.spawn(allSettled([account.ask("hang")]));
  other.runUntilStalled();
  executor.runUntilStalled();
  executor.shutdown();
  assert.equal(other.blockOn(ask)[0].status, "rejected");
});

test("a state may take time to make, and one that cannot be made stops the actor despite restart", () => {
  const { executor } = mockTask();
  const answer = executor.blockOn(function* () {
    const slow = spawnActor(function* (self) {
      yield* sleep(5);
      return { last: () => self.stop() ?? "bye" };
    });
    return yield* slow.ask("last");
  });
  assert.equal(answer, "bye");
  const broken = spawnActor((): { ping(): void } => undefined as never, { on: executor, onFailure: "restart" });
  assert.match(thrown(() => executor.blockOn(broken.ask("ping"))).cause.message, /make must give an object/);
});

test("as a child of a scope, its failure fails the scope", () => {
  const { executor, errors } = mockTask();
  const supervised = scope(function* (s) {
    yield* spawnActor((self) => new Account(self), { on: s }).tell("deposit", -1);
    yield* never();
  });
  assert.deepEqual([thrown(() => executor.blockOn(supervised)).message, errors], ["negative", []]);
});

test("a deadlock names the actor that was never stopped", () => {
  const forgetful = scope((s) => ready(spawnActor(() => ({}), { on: s })));
  const { message } = thrown(() => mockTask().executor.blockOn(forgetful));
  assert.match(message, /task \d actor waits on .*\n.*waits on a message to its actor, or the actor's stop\(\)/);
});

test("mistakes are named", () => {
  const { executor } = mockTask();
  const make = () => ({ echo: (): Future<unknown> => scope(() => vain.ask("echo")), promise: async () => {} });
  const vain: Actor<ReturnType<typeof make>> = spawnActor(make, { on: executor, onFailure: "restart" });
  assert.match(thrown(() => executor.blockOn(vain.ask("echo"))).message, /cannot ask itself/);
  // @ts-expect-error: an async method.
  assert.match(thrown(() => executor.blockOn(vain.ask("promise"))).message, /fromPromise/);
  assert.match(thrown(() => spawnActor(make)).message, /without \{ on: executor \} outside a task/);
  assert.match(
    thrown(() => spawnActor(make, { on: executor, onFailure: "resume" as never })).message,
    /"stop" or "restart"/,
  );
  assert.match(thrown(() => spawnActor(make, { on: executor, capacity: 0 })).message, /^spawnActor: capacity/);
});

test.run();
