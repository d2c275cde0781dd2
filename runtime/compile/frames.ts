// Writes a coroutine's frame class, and the body of the function that makes a frame.

import { basename } from "node:path";
import { At, Resume } from "../../src/future/steps.js";
import { at, type Code, join, js, PREFIX, Variable } from "./code.js";
import { Machine } from "./machine.js";
import type { Module } from "./module.js";
import type { SourceFile } from "./print.js";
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

/** `definition` belongs at the level of the module, and `body` in place of the generator's. */
export function writeFrame(
  coroutine: Coroutine,
  id: number,
  module: Module,
  file: SourceFile,
): { definition: Code; body: Code } {
  const { node, staysInPlace } = coroutine;
  const machine = new Machine();
  const receiver = new Variable(`${PREFIX}this`, machine);
  if (!staysInPlace) module.receivers.set(node, receiver);
  module.variables.place(coroutine, machine);
  new Statements(module, coroutine, machine).run();

  const used = new Set(machine.variables);
  const parameters = [...(module.scopes.ofNode.get(node) as Scope).bindings.values()].map((binding) => ({
    variable: module.variables.localOf(binding),
    argument: binding.name,
    changes: binding.references.some(({ use, node: name }) => use !== "read" && name.start > node.body.start),
  }));
  const inputs = [{ variable: receiver, argument: "this", changes: false }, ...parameters].filter(({ variable }) =>
    used.has(variable),
  );
  const step = stepOf(coroutine, machine, inputs);
  const names = [...(staysInPlace ? [js`@step`] : []), ...inputs.map(({ variable }) => variable.name)];
  const values = [
    ...(staysInPlace ? [js`(@frame, @mode, @v) => {\n${step}\n}`] : []),
    ...inputs.map(({ argument }) => argument),
  ];
  const given = new Set(inputs.map(({ variable }) => variable));
  const fields = fieldsOf(machine, inputs).map(
    (one) => js` this._${one.name} = ${given.has(one) ? one.name : "void 0"};`,
  );
  // Declarations that are hoisted, since a coroutine may be called before the module has run this far.
  const definition = js`
var @defined${id};
${at(node)}function @define${id}() { return @rouse.defineFrame(@Frame${id}, @step${id}, ${sourceOf(coroutine, machine, file)}); }
function @Frame${id}(${join(names)}) {
  this.$at = ${At.Start}; this.$in = void 0; this.$owned = false;${staysInPlace ? js` this.$body = @step;` : ""}${fields}
}
function @step${id}(@mode, @v) {
${staysInPlace ? js`  return this.$body(this, @mode, @v);` : js`  const @frame = this;\n${step}`}
}
`;
  return {
    definition,
    body: js`{ return @rouse.called(new (@defined${id} ??= @define${id}())(${join(values)})); }`,
  };
}

function fieldsOf(machine: Machine, inputs: Input[]): Variable[] {
  return [
    ...new Set([
      ...inputs.map(({ variable }) => variable),
      ...machine.variables.filter((one) => machine.kept.has(one)),
    ]),
  ];
}

/** Loads the variables from the frame, runs the machine, and stores them again if that suspends. */
function stepOf({ node }: Coroutine, machine: Machine, inputs: Input[]): Code {
  const fields = new Set(fieldsOf(machine, inputs));
  const constant = new Set(inputs.flatMap(({ variable, changes }) => (changes ? [] : variable)));
  const loads = machine.variables.map((one) => js`, ${one.name}${fields.has(one) ? js` = @frame._${one.name}` : ""}`);
  const stores = [...fields].map((one) => (constant.has(one) ? "" : js` @frame._${one.name} = ${one.name};`));
  return js`  ${at(node)}let @at = @frame.$at, @in = @frame.$in${loads};
  if (@at < ${At.Start} || (@at === ${At.Start} && @mode !== ${Resume.Next})) return @frame.$skip(@mode, @v);
  @frame.$at = ${At.Running};
${machine.print(node)}
  @frame.$at = @at; @frame.$in = @in;${stores}`;
}

/** What a dump says of it. */
function sourceOf({ node, name }: Coroutine, { waits }: Machine, file: SourceFile): string {
  const lines = Object.fromEntries([...waits].map(([id, { start }]) => [id, file.positionOf(start).line + 1]));
  return JSON.stringify({ name, file: basename(file.positionOf(node.start).file), lines });
}
