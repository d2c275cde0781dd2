// Writes random coroutines. They use few names, so that those shadow each other and are used too early, and every part
// of them logs through the functions of effects.ts.

import { seededRandom } from "../../testing/random-queue.js";

/** What a module of programs gets from the run. */
export const EFFECTS = ["log", "wait", "more", "later", "items", "resource", "traced", "plain", "object"] as const;

const LETS = ["a", "b", "c"];
const VARS = ["u", "v"];
const CONSTS = ["k", "f", "K"];

/** What may be written at some place. */
interface Place {
  depth: number;
  mayWait: boolean;
  inLoop: boolean;
  /** The labels around it, with whether each is that of a loop. */
  labels: [name: string, isLoop: boolean][];
}

const hasUsing = ((): boolean => {
  try {
    return new Function("using x = null; return true")();
  } catch {
    return false;
  }
})();

/** The source of a module that exports `main`, a function that makes a coroutine, and `reset`. */
export function randomModule(seed: number): string {
  const writer = new Writer(seededRandom(seed));
  const names = [...LETS, ...VARS, ...CONSTS];
  return `import { yieldNow } from "rouse";
let ${[...EFFECTS, ...names].join(", ")};
export function reset(effects) { ({ ${EFFECTS.join(", ")} } = effects); ${LETS.join(" = ")} = u = v = k = 7; f = K = Array; }
export const main = () => ${writer.call({ depth: 4, mayWait: false, inLoop: false, labels: [] })};
`;
}

class Writer {
  private count = 0;

  constructor(private readonly random: () => number) {}

  private pick<T>(choices: readonly T[]): T {
    return choices[Math.floor(this.random() * choices.length)];
  }

  private one(...writers: (false | (() => string))[]): string {
    return this.pick(writers.filter((writer) => writer !== false))();
  }

  private maybe(text: () => string): string {
    return this.random() < 0.5 ? text() : "";
  }

  /** An expression that defines a coroutine and calls it. */
  call(outer: Place): string {
    const place: Place = { depth: outer.depth, mayWait: true, inLoop: false, labels: [] };
    const [parameters, declared] = this.pick([
      ["", []],
      ["a, u", ["a"]],
      ["{ x: b = log(1) }, ...c", ["b", "c"]],
    ] as const);
    const rest = `(${parameters}) ${this.block(place, [...declared], 3)}`;
    const args = `(${this.pick(["object", "{}"])}, ${++this.count})`;
    return this.one(
      () => `(function* ${rest})${args}`,
      () => `(function* named${rest}).call({ x: 3 }, object, 2)`,
      () => `({ x: 4, *method${rest} }).method${args}`,
      () => `new (class { x = 5; *method${rest} })().method${args}`,
    );
  }

  private block(place: Place, declared: string[] = [], least = 0): string {
    const count = least + Math.floor(this.random() * 3);
    return `{ ${Array.from({ length: count }, () => this.item(place, declared)).join("\n")} }`;
  }

  /** A statement or a declaration. One in a few lacks its semicolon. */
  private item(outer: Place, declared: string[], inCase = false): string {
    const place = { ...outer, depth: outer.depth - 1 };
    const name = this.pick([...LETS, ...CONSTS]);
    if (this.random() < 0.7 || declared.includes(name)) return this.statement(place);
    declared.push(name);
    const value = (): string => this.expression(place);
    if (name === "f")
      return this.one(
        () => `function f() ${this.plainBody(place)}`,
        () => `const f = () => ${this.closed(place)};`,
      );
    if (name === "K") return `class K { static self = K; x = ${this.closed(place)}; }`;
    if (name === "k")
      return this.one(() => `const k = ${value()};`, hasUsing && !inCase && (() => `using k = resource(${value()});`));
    return this.one(
      () => `let ${name};`,
      () => `let ${name} = ${value()};`,
      () => `let { ${name} = ${this.closed(place)} } = { ${this.pick(LETS)}: ${value()} };`,
      () => `let [${name}] = items(${value()});`,
    );
  }

  private plainBody({ depth }: Place): string {
    return this.block({ depth: Math.min(depth, 1), mayWait: false, inLoop: false, labels: [] });
  }

  private statement(place: Place): string {
    const value = (): string => this.expression(place);
    const block = (): string => this.block(place, [], 1);
    const simple = (): string =>
      this.one(
        () => `log(${value()});`,
        () => `log(${value()})\nf()\nlog(0);`,
        () => `later(() => ${this.closed(place)});`,
        () => `later(() => [a, b, c]);`,
        () => `var ${this.pick(VARS)}${this.maybe(() => ` = ${value()}`)};`,
        place.mayWait && (() => `yield* wait(${value()});`),
        place.mayWait && (() => `log(yield* wait(${this.pick(LETS)}++));`),
        () => `if (!more()) ${this.jump(place)}`,
      );
    if (place.depth <= 0) return simple();
    const label = `l${++this.count}`;
    return this.one(
      simple,
      simple,
      block,
      () => `if (${value()}) ${block()}${this.maybe(() => ` else ${block()}`)}`,
      () => `${label}: ${this.block({ ...place, labels: [...place.labels, [label, false]] })}`,
      () => `${label}: ${this.loop({ ...place, inLoop: true, labels: [...place.labels, [label, true]] })}`,
      () => this.switch(place),
      () => `try ${block()} catch${this.pick([" (a)", " ({ message: b })", ""])} ${this.block(place, ["a", "b"])}`,
      () => `try ${block()} ${this.maybe(() => `catch (c) ${this.block(place, ["c"])}`)} finally ${block()}`,
    );
  }

  private jump(place: Place): string {
    const [label, isLoop] = this.pick([...place.labels, ["", false] as const]);
    return this.one(
      () => `return ${this.maybe(() => this.expression(place))};`,
      () => `throw new Error(${++this.count});`,
      place.inLoop && (() => this.pick(["break;", "continue;"])),
      label !== "" && (() => `break ${label};`),
      isLoop && (() => `continue ${label};`),
    );
  }

  private loop(place: Place): string {
    const value = (): string => this.expression(place);
    const [name, body] = [this.pick(LETS), this.block(place, [], 2)];
    const left = this.pick([`let ${name}`, "const k", "var u", name, "object.x"]);
    return this.one(
      () => `while (${value()}, more()) ${body}`,
      () => `do ${body} while (more())`,
      () => `for (let ${name} = 0; more(); ${name}++${this.maybe(() => `, ${value()}`)}) ${body}`,
      () => `for (var v = ${value()}; more() && ${value()}; ) ${body}`,
      () => `for (${left} of items(${value()})) ${body}`,
      () => `for (${left} in { p: ${value()}, q: 1 }) ${body}`,
    );
  }

  private switch(place: Place): string {
    const declared: string[] = [];
    const heads = [`case ${this.expression(place)}`, "case true"];
    heads.splice(Math.floor(this.random() * 4), 0, ...(this.random() < 0.7 ? ["default"] : []));
    const cases = heads.map((head) => `${head}: ${this.item(place, declared, true)}\n${this.maybe(() => "break;")}`);
    return `switch (${this.one(
      () => "more()",
      () => this.expression(place),
    )}) { ${cases.join("\n")} }`;
  }

  /** An expression with no wait of its own. */
  private closed(place: Place): string {
    return this.expression({ ...place, mayWait: false, depth: Math.min(place.depth, 1) });
  }

  private expression(outer: Place): string {
    const place = { ...outer, depth: outer.depth - 1 };
    const name = (): string => this.pick([...LETS, ...VARS]);
    const leaf = (): string =>
      this.one(
        name,
        () => this.pick(["0", "null", "k", "this?.x", "f.name", "new K()", "typeof a", "object.x"]),
        () => `log(${++this.count})`,
        () => `${name()}++`,
        () => `traced(${++this.count})`,
        place.mayWait && (() => `(yield* wait(${++this.count}))`),
        place.mayWait && (() => `(yield* wait(${name()} = ${++this.count % 2}))`),
        place.mayWait && (() => "(yield* yieldNow())"),
      );
    if (place.depth < 0) return leaf();
    const value = (): string => this.expression(place);
    const target = (): string =>
      this.one(
        name,
        () => "object.x",
        () => `object[log(${value()}) ? "x" : "y"]`,
      );
    return this.one(
      leaf,
      leaf,
      leaf,
      () => `(${value()} ${this.pick(["+", "<", "===", ",", "&&", "||", "??"])} ${value()})`,
      () => `(${value()} ? ${value()} : ${value()})`,
      () => `(${target()} ${this.pick(["=", "+=", "||=", "&&=", "??="])} ${value()})`,
      () =>
        this.one(
          () => `(${name()} = () => 1)`,
          () => `([${name()}, ${name()} = 9] = [${value()}])`,
          () => `!${value()}`,
        ),
      () =>
        `${this.pick(["log", "object.method", "f", "new Array"])}(${this.one(value, () => `...items(${value()})`)}, ${value()})`,
      () => `[${this.maybe(() => "...object.list")}, ${value()}, ${value()}]`,
      () =>
        `({ ${name()}, ${this.one(
          () => "...object",
          () => `[${value()}]: 1`,
          () => "g: () => a",
        )}, y: ${value()} })`,
      () =>
        this.one(
          () => `\`\${${value()}}-\${${value()}}\``,
          () => `(${value()})?.x`,
        ),
      place.mayWait &&
        (() =>
          `(yield* ${this.one(
            () => this.call(place),
            () => `plain(${this.call(place)})`,
          )})`),
    );
  }
}
