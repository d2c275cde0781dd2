// Writes a coroutine's frame class, and the body of the function that makes a frame.

import { basename } from "node:path";
import { at, type Code, join, js, PREFIX, Variable } from "./code.js";
import { Machine } from "./machine.js";
import type { Module } from "./module.js";
import type { SourceFile } from "./print.js";
import { At, Limit } from "./runtime/protocol.js";
import type { Scope } from "./scopes.js";
import { Statements } from "./statements.js";
import type { Coroutine } from "./survey.js";

/** A value that a frame is made with. */
interface Input {
  readonly variable: Variable;
  /** What the function that makes the frame calls it. */
  readonly argument: string;
  readonly changes: boolean;
}

/** A variable that is kept in the frame, and the waits at which it is. */
interface Field {
  readonly variable: Variable;
  readonly input: Input | undefined;
  readonly neededAt: number[];
}

/** `definition` belongs at the level of the module, and `body` in place of the generator's. */
export function writeFrame(
  coroutine: Coroutine,
  id: number,
  module: Module,
  file: SourceFile,
): { definition: Code; body: Code } {
  const { node, staysInPlace } = coroutine;
  const frame = staysInPlace ? js`@frame` : "this";
  const machine = new Machine(frame);
  const receiver = new Variable(`${PREFIX}this`, machine);
  machine.lifetimes.startsAlive(receiver);
  if (!staysInPlace) module.receivers.set(node, receiver);
  module.variables.place(coroutine, machine);
  new Statements(module, coroutine, machine).run();

  const used = new Set(machine.lifetimes.variables);
  const parameters = [...(module.scopes.ofNode.get(node) as Scope).bindings.values()].map((binding) => ({
    variable: module.variables.localOf(binding),
    argument: binding.name,
    changes: binding.references.some(({ use, node: name }) => use !== "read" && name.start > node.body.start),
  }));
  const inputs = [{ variable: receiver, argument: "this", changes: false }, ...parameters].filter(({ variable }) =>
    used.has(variable),
  );
  const waits = [...machine.waits.keys()];
  const fields = machine.lifetimes.variables
    .map((variable) => ({
      variable,
      input: inputs.find((input) => input.variable === variable),
      neededAt: machine.lifetimes.neededAt(variable, waits),
    }))
    .filter(({ input, neededAt }) => input !== undefined || neededAt.length > 0);
  const poll = pollOf(coroutine, machine, frame, fields);
  const names = [...(staysInPlace ? [js`@poll`] : []), ...inputs.map(({ variable }) => variable.name)];
  const values = [
    ...(staysInPlace ? [[poll.parameters, " => ", poll.body]] : []),
    ...inputs.map(({ argument }) => argument),
  ];
  const firsts = fields.map(({ variable: { name }, input }) => js` this._${name} = ${input ? name : "void 0"};`);
  for (const make of machine.spares) firsts.push(js` this.$spare_${make} = @rouse.spare(${make});`);
  // Both declarations are hoisted, since a coroutine may be called before the module has run this far.
  const definition = js`
var @Frame${id};
${at(node)}function @define${id}() { return @rouse.defineFrame(function (${join(names)}) {
this.$at = ${At.Start}; this.$in = void 0; this.$owned = false;${staysInPlace ? js` this.poll = @poll;` : ""}${firsts}
}, ${staysInPlace ? "void 0" : ["function ", poll.parameters, " ", poll.body]}, ${sourceOf(coroutine, machine, file)}); }
`;
  // The second `new` is only a call. webpack's minifier would inline a plain one, and lose the source map of `poll`.
  const made = js`@rouse.called(new (@Frame${id} ??= new @define${id}())(${join(values)}))`;
  return { definition, body: staysInPlace ? js`{ const @frame = ${made}; return @frame; }` : js`{ return ${made}; }` };
}

/** Loads the variables from the frame, runs the machine, and if that suspends stores those that it will need. */
function pollOf({ node }: Coroutine, machine: Machine, frame: Code, fields: Field[]): { parameters: Code; body: Code } {
  const kept = new Set(fields.map(({ variable }) => variable));
  const loads = machine.lifetimes.variables.map(
    (one) => js`, ${one.name}${kept.has(one) ? js` = ${frame}._${one.name}` : ""}`,
  );
  const waits = [...machine.waits.keys()];
  const stores = fields.map(({ variable: { name }, input, neededAt }) => {
    const tests = [
      ...(neededAt[0] === waits[0] ? [] : [js`@at >= ${neededAt[0]}`]),
      ...(neededAt.at(-1) === waits.at(-1) ? [] : [js`@at <= ${(neededAt.at(-1) as number) + 1}`]),
    ];
    if (neededAt.length === 0) return js` ${frame}._${name} = void 0;`;
    if (tests.length > 0) return js` ${frame}._${name} = ${join(tests, " && ")} ? ${name} : void 0;`;
    return input?.changes === false ? "" : js` ${frame}._${name} = ${name};`;
  });
  // A wait that was only polled again has changed no variable.
  const suspend = js`\n${frame}.$at = @at & ~1; if (@at & 1) { ${machine.spares.size > 0 ? js`if (${frame}.$in !== @in) ` : ""}${frame}.$in = @in;${stores} }\nreturn @v;`;
  return {
    parameters: machine.hasHandlers ? js`(@ctx, @mode, @v)` : js`(@ctx)`,
    body: js`{
${at(node)}let @at = ${frame}.$at, @in = ${frame}.$in, @limit = ${frame}.$enter(@ctx, @in)${machine.hasHandlers ? "" : js`, @v`}${loads};
if (@limit === ${Limit.Stop}) return @rouse.Pending;
${frame}.$at = ${At.Done};
${machine.print(node)}${waits.length === 0 ? "" : suspend}
}`,
  };
}

/** What a dump says of it, and where a drop sends it. */
function sourceOf({ node, name }: Coroutine, { waits }: Machine, file: SourceFile): string {
  const entries = [...waits].map(
    ([id, { node, finalizer }]) =>
      `${id}: [${file.positionOf(node.start).line + 1}${finalizer ? `, ${finalizer.id}` : ""}]`,
  );
  return `${JSON.stringify(name)}, ${JSON.stringify(basename(file.positionOf(node.start).file))}, { ${entries.join(", ")} }`;
}
