import assert from "node:assert/strict";
import { project } from "../../host/tests/project.fixture.js";
import { node, test, thrown } from "../../testing/tests/harness.fixture.js";
import { assertIncludes } from "../../testing/tests/includes.fixture.js";
import { compile } from "../compile.js";

const PEERS = ["oxc-parser", "@jridgewell", "tsx"];
const REGISTER = ["--import", "rouse/compile/register"];

/** Runs main.ts of a project plain and compiled. */
async function bothWays(source: string, files: Record<string, string> = {}) {
  assert.deepEqual(compile(source, "main.ts").skipped, []);
  const cwd = project({ "package.json": '{ "type": "module" }', "main.ts": source, ...files }, { packages: PEERS });
  const runs = await Promise.all(
    [[], REGISTER].map((flags) => node([...flags, "--expose-gc", "--import", "tsx", "main.ts"], { cwd })),
  );
  for (const { code, stderr } of runs) assert.deepEqual({ code, stderr }, { code: 0, stderr: "" });
  return runs.map(({ stdout }) => stdout.trim());
}

async function printsBothWays(expected: string, source: string, files?: Record<string, string>) {
  assert.deepEqual(await bothWays(source, files), [expected, expected]);
}

test("TypeScript, using, private members, super, arguments and closures behave as they did", () =>
  printsBothWays(
    "dispose 2,base 1 3,dispose 2,dispose 1,SuppressedError second first,0,1,2",
    `import { type Coroutine, ready, run, sleep } from "rouse";
    const log: unknown[] = [];
    const resource = (id: number, error?: string) => ({ [Symbol.dispose]() { log.push("dispose " + id); if (error) throw new Error(error); } });
    class Base { *name(): Coroutine<string> { return "base"; } }
    class Enemy<T> extends Base {
      #count = 0;
      override *name(this: Enemy<T>, ..._rest: unknown[]): Coroutine<string> {
        interface Local { n: number }
        using _held = resource(2);
        let { n }: Local = { n: (yield* ready<number>(1))! as number } satisfies Local, later!: string;
        this.#count += <number>(yield* ready(n));
        later = yield* super.name();
        return \`\${later} \${this.#count} \${arguments.length}\`;
      }
    }
    await run(function* () {
      log.push(yield* new Enemy<number>().name(1, 2, 3));
      try {
        using a = resource(1, "second"), b = resource(2);
        yield* sleep(1);
        throw new Error("first");
      } catch (error: any) { log.push([error.name, error.error.message, error.suppressed.message].join(" ")); }
      const readers: (() => number)[] = [];
      for (let i = 0; i < 3; i++) { yield* sleep(0); readers.push(() => i); }
      log.push(...readers.map((read) => read()));
    });
    console.log(log.join());`,
  ));

test("compiled and plain coroutines call each other, and a cancellation passes through both", () =>
  printsBothWays(
    "inner,plain,outer,TimeoutError",
    `import { never, run, timeout } from "rouse";
    import { through } from "./plain.js";
    const log: string[] = [];
    function* inner() { try { yield* never(); } finally { log.push("inner"); } }
    function* outer() { try { yield* through(inner(), log); } finally { log.push("outer"); } }
    log.push(await run(timeout(1, outer)).catch((error) => error.name));
    console.log(log.join());`,
    { "plain.js": 'export function* through(inner, log) { try { yield* inner; } finally { log.push("plain"); } }' },
  ));

test("a generator that is used as an iterator is still one, and its function still passes for a generator's", () =>
  printsBothWays(
    "1,2,a [object Generator] TypeError TypeError cleaned,method,bound",
    `import { run, scope, sleep } from "rouse";
    function* concat(...parts: Iterable<unknown>[]) { for (const part of parts) yield* part; }
    const failure = (action: () => unknown) => { try { action(); } catch (error: any) { return error.name; } };
    const selfish: Generator = (function* () { selfish.next(); })();
    const log: string[] = [];
    function* cleanUp() { yield* sleep(1); log.push("cleaned"); }
    const object = { *method() { log.push("method"); } };
    class Door { *close() { log.push("bound"); } }
    await run(scope(function* (s) {
      for (const cleanup of [Door.prototype.close.bind(null), object.method, cleanUp]) s.defer(() => cleanup);
    }));
    console.log([...concat([1, 2], "a")].join(), String(concat()), failure(() => selfish.next()), failure(() => [...concat(5 as never)]), log.join());`,
  ));

test("a coroutine can be called before its module has run, as in a cycle of imports", () =>
  printsBothWays(
    "7",
    `import "./early.js";
    import { ready } from "rouse";
    export function* seven() { return yield* ready(7); }`,
    { "early.js": 'import { blockOn } from "rouse"; import { seven } from "./main.ts"; console.log(blockOn(seven));' },
  ));

test("a coroutine shows none of its variables when it is inspected or turned into JSON", () =>
  printsBothWays(
    Array(2).fill('{ hp: 3, script: Object [Generator] {} } {"hp":3,"script":{}}').join("\n"),
    `import { inspect } from "node:util";
    import { Executor, never } from "rouse";
    function* login(entity: object, password: string) { yield* never(); return [entity, password]; }
    const entity: any = { hp: 3 };
    entity.script = login(entity, "secret");
    console.log(inspect(entity), JSON.stringify(entity));
    const executor = new Executor();
    executor.spawn(function* () { yield* entity.script; });
    executor.tick();
    console.log(inspect(entity), JSON.stringify(entity));`,
  ));

test("a waiting frame lets go of the variables that it will not read again, and keeps the others", async () => {
  const [, compiled] = await bothWays(
    `import { Executor, never, ready, yieldNow } from "rouse";
    const refs = new Map<string, WeakRef<object>>();
    const made = <T extends object>(name: string, value: T) => (refs.set(name, new WeakRef(value)), value);
    function* callee(held: object) { yield* yieldNow(); String(held); }
    function* script(this: object, parameter: object, unused: object) {
      const needed = made("needed", {});
      for (const row of made("array", [made("row", {})])) { yield* yieldNow(); String(row); }
      for (const _ of made("set", new Set([1, 2]))) { yield* yieldNow(); break; }
      const local = made("local", {});
      { const captured = made("captured", {}); yield* yieldNow(); [0].map(() => captured); }
      try { yield* yieldNow(); throw made("error", {}); } catch (error) { yield* yieldNow(); String(error); }
      String([made("operand", {}), yield* ready(made("result", {})), yield* callee(made("argument", {}))]);
      String([this, parameter, local]);
      const looped = made("looped", {});
      for (;;) { String(looped); yield* never(); String(needed); }
    }
    const executor = new Executor();
    const start = () => executor.spawn(script.call(made("this", {}), made("parameter", {}), made("unused", {})) as never);
    const handle = start();
    executor.runUntilStalled();
    await new Promise((resolve) => setTimeout(resolve));
    globalThis.gc!();
    console.log([...refs].filter(([, ref]) => ref.deref()).map(([name]) => name).join());
    handle.abort();`,
  );
  assert.equal(compiled, "needed,looped");
});

test("a called coroutine can return Pending to its caller, but a task cannot end with it", () =>
  printsBothWays(
    Array(4).fill("true true TypeError TypeError TypeError").join("\n"),
    `import { all, blockOn, Pending, yieldNow } from "rouse";
    import { plainOf } from "./plain.js";
    function* atOnce() { return Pending; }
    function* later() { yield* yieldNow(); return Pending; }
    const outcome = (body: any) => { try { return blockOn(body); } catch (error: any) { return error.name; } };
    for (const inner of [atOnce, later, () => plainOf(atOnce()), () => plainOf(later())]) {
      console.log(...[
        function* () { return (yield* inner()) === Pending; },
        function* () { try { return (yield* inner()) === Pending; } finally { yield* yieldNow(); } },
        function* () { return yield* inner(); },
        function* () { return yield* all([inner()]); },
        inner,
      ].map(outcome));
    }`,
    { "plain.js": "export function* plainOf(inner) { return yield* inner; }" },
  ));

test("while a task waits in a coroutine, next does not end the wait, and return runs every finally block", () =>
  printsBothWays(
    "false,inner,plain,outer,true",
    `import { Executor, never } from "rouse";
    import { through } from "./plain.js";
    const log: unknown[] = [];
    function* inner() { try { yield* never(); log.push("went on"); } finally { log.push("inner"); } }
    function* outer() { try { yield* through(inner(), log); log.push("went on"); } finally { log.push("outer"); } }
    const [script, executor] = [outer(), new Executor()];
    executor.spawn(script);
    executor.tick();
    log.push(script.next().done || script.next().done);
    log.push(script.return().done);
    console.log(log.join());`,
    { "plain.js": 'export function* through(inner, log) { try { yield* inner; } finally { log.push("plain"); } }' },
  ));

test("a dump shows where each task waits, as a chain", async () => {
  const [plain, compiled] = await bothWays(
    `import { Executor, ManualClock } from "rouse";
    import { walkTo } from "./move.js";
    function* patrol(): unknown {
      yield* walkTo();
    }
    const executor = new Executor({ clock: new ManualClock() });
    executor.spawn(patrol as never);
    executor.tick();
    console.log(executor.dump()[0].waitingOn);`,
    {
      "move.ts":
        'import { sleep } from "rouse";\n\nexport function* walkTo() {\n  yield* sleep(0);\n  yield* sleep(120);\n}',
    },
  );
  assert.deepEqual(
    [plain, compiled],
    ["sleep, 120 ms left", "patrol (main.ts:4) > walkTo (move.ts:5) > sleep, 120 ms left"],
  );
});

test("debug reports a coroutine that was called and never awaited, and no other", async () => {
  const [plain, compiled] = await bothWays(
    `import { Executor, race, ready, sleep, spawn } from "rouse";
    function* save() { yield* sleep(1); }
    new Executor({ debug: { slowPollMs: 1e5 }, onError: (error: any) => console.log(error.kind, error.message) }).blockOn(function* () {
      save();
      yield* save();
      yield* spawn(save());
      yield* race([ready(), save()]);
    });`,
  );
  assert.equal(plain, "");
  assert.match(
    compiled,
    /^never-polled In task 1.*, the coroutine save\(\) was called and never awaited.*\nIt was made at .*main\.ts:4:.*\n.*$/,
  );
});

test("what cannot be proved safe is left as a generator, with its place and the reason", () => {
  const reasons = {
    "yield 1": "bare yield",
    "const { a = yield* b } = c": "inside a destructuring pattern",
    "a?.b.c(yield* d)": "after a ?.",
    "tag`${yield* a}`": "inside a tagged template",
    "class A { [yield* b]() {} }": "inside a class",
    "<p>{yield* a}</p>": "inside JSX",
    "for ((yield* a).b of c);": "in a loop's variable",
    "for (using a of b) yield* a": "using in a loop's head",
    "const a = 1; a = 2": "assigns to a constant",
    'eval("a")': "uses eval",
    "enum A {}": "declares an enum",
    "let Symbol": "named Symbol",
    "@a class B {}": "has a decorator",
    "abstract class A {}": "abstract class",
    "<this.A />": "this in a tag",
    "const h = a; <p />": "a variable named h",
    "const A = () => <A />": "as a JSX tag",
  };
  for (const [body, reason] of Object.entries(reasons)) {
    const source = `function* left() {\n${body}\n}`;
    const { code, skipped } = compile(source, "a.tsx");
    assert.equal(code, source);
    assert.match(`${skipped[0].place} ${skipped[0].name} ${skipped[0].reason}`, /^a\.tsx:2:\d+ left /);
    assertIncludes(skipped[0].reason, reason);
  }
});

test("a coroutine is compiled under a condition only if that cannot change, or no bundler would decide it", () => {
  const isCompiled = (condition: string, isBundled = true) => {
    const source = `import { DEBUG } from "./flags.js"; const flags = DEBUG, LEVEL = 2; let count = 0; count++;
      function* a(b) { if (${condition}) yield* b; }`;
    return compile(source, "a.js", undefined, isBundled).count === 1;
  };
  for (const condition of ["import.meta.env.DEV", "import.meta.hot && b", "LEVEL > 1", "count", "document.hidden"])
    assert.ok(isCompiled(condition), condition);
  for (const condition of ["DEBUG", "process.env.A", "!import.meta.hot.data.loaded", '"a" in flags'])
    assert.deepEqual([isCompiled(condition), isCompiled(condition, false)], [false, true], condition);
});

test("the output keeps a hashbang and directives first, uses none of the source's names, and parses", () => {
  const source =
    '#!/usr/bin/env node\n"use client"\nfunction* a($at, $$v) { const B = yield* $at; f(<B c={() => $$v} />) }';
  const { code } = compile(source, "a.jsx");
  assert.match(code, /^#!.*\n"use client";\nimport \* as \$\$\$rouse /);
  assert.equal(compile(code, "a.jsx").count, 0);
});

test("a syntax error has its file and line", () => {
  const error = thrown(() => compile("function* a() {\n  let b = ;\n}", "src/a.ts"));
  assert.ok(error instanceof SyntaxError);
  assert.match(error.message, /^src\/a\.ts:2:11: /);
});

test("the output grows in step with the source, in one coroutine too", () => {
  const sizeOf = (count: number) => {
    const lines = Array.from(
      { length: count },
      (_, i) => `const v${i} = yield* f(v${Math.max(0, i - 1)}); if (v0) break;`,
    );
    return compile(`function* a() { for (;;) try { ${lines.join("\n")} } finally {} }`, "a.js").code.length;
  };
  assert.ok(sizeOf(1000) < 11 * sizeOf(100));
});

test("the fuzzer finds no difference, and catches each planted fault", async () => {
  const fuzz = (...args: string[]) =>
    node(["dist/runtime/verify/fuzz/main.js", "--programs", "300", ...args], { timeout: 170_000 });
  const [plain, planted] = await Promise.all([fuzz(), fuzz("--faults")]);
  assert.match(
    plain.stdout,
    /^300 programs, with \d{3,} coroutines compiled and \d left.*\nNo difference/,
    plain.stdout,
  );
  assert.deepEqual([planted.code, planted.stdout.match(/^caught/gm)?.length], [0, 12], planted.stdout + planted.stderr);
}, 180_000);

test("casts, non-null marks, static blocks and the names of classes survive a wait", () =>
  printsBothWays(
    "undefined outer b A f",
    `import { blockOn, ready } from "rouse";
    console.log(...blockOn(function* () {
      let t = "outer", key, f: any;
      class S { static { var t = 1; } }
      for ((key as any) in { b: 1 }) yield* ready();
      (f as any) = () => f;
      const { A } = { A: class {}, b: yield* ready() };
      return [(yield* ready<any>(undefined))?.a!.b, t, key, A.name, f.name].map(String);
    }));`,
  ));

test("a method that may be replaced, a hoisted mock and code that is too deep are left alone", () => {
  const deep = `function* a() {}\n${"a().".repeat(3000)}b`;
  for (const source of [
    "({ *a() {}, ...b })",
    "class A { @b *a() {} }",
    "({ *a() {}, a() {} })",
    "vi.hoisted(function* () {})",
    deep,
  ])
    assert.deepEqual([compile(source, "a.ts").code === source, compile(source, "a.ts").skipped.length], [true, 1]);
  const { code, count } = compile("@d export class A { a(): void; *a() {} [Symbol.dispose]() {} }", "a.ts");
  assert.deepEqual([count, /^import .*; @d export class/.test(code)], [1, true]);
});

test.run();
