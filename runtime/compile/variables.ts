// Where a coroutine's variables go, once the blocks that declared them have been taken apart.
//
// Most become locals of the frame's `poll`, and are copied to the frame when it suspends. A closure gets a copy of its own
// of one that never changes. Any other that a closure uses goes into an object for its scope, which is made anew each time
// that the scope is entered, as the engine's own is. So do those that may be used before their declaration, since that
// has to be checked.

import { type Code, join, js, PREFIX, Variable } from "./code.js";
import type { Machine } from "./machine.js";
import type { Binding, Reference, Scope, Scopes } from "./scopes.js";
import type { Coroutine } from "./survey.js";

/** The object of a scope. */
interface Box {
  readonly variable: Variable;
  readonly alias: Variable;
  readonly bindings: Set<Binding>;
}

/** The variables of all compiled coroutines of a module. */
export class Variables {
  private readonly locals = new Map<Binding, Variable>();
  /** What closures call a local that never changes. */
  private readonly copies = new Map<Binding, Variable>();
  private readonly boxes = new Map<Scope, Box>();
  private names = 0;

  constructor(private readonly scopes: Scopes) {}

  /** Finds a place for each variable that `coroutine` declares in a block with a wait. */
  place(coroutine: Coroutine, machine: Machine): void {
    const taken = new Set(coroutine.freeNames);
    for (const node of coroutine.lowered) {
      const scope = this.scopes.ofNode.get(node);
      for (const binding of scope?.bindings.values() ?? []) {
        const { name, kind, references } = binding;
        const isCaptured = references.some(isInClosure);
        const isBoxed = references.some(mayBeEarly) || (isCaptured && !isFixed(binding));
        if (isBoxed) this.boxOf(binding.scope, machine).bindings.add(binding);
        if (isBoxed && kind !== "parameter") continue;
        const freeName = (): string => (taken.has(name) ? `${name}${PREFIX}v${++this.names}` : name);
        const copyName = isCaptured && !isBoxed ? freeName() : undefined;
        if (copyName !== undefined) taken.add(name);
        const local = new Variable(freeName(), machine);
        taken.add(name);
        this.locals.set(binding, local);
        if (copyName !== undefined) this.copies.set(binding, new Variable(copyName, machine, local));
        // A loop may bring its last value back to the one case that mentions it.
        if (kind === "var" || kind === "parameter") machine.lifetimes.startsAlive(local);
      }
    }
  }

  private boxOf(scope: Scope, machine: Machine): Box {
    if (!this.boxes.has(scope)) {
      const variable = new Variable(`${PREFIX}scope${++this.names}`, machine);
      const alias = new Variable(`${PREFIX}outer${this.names}`, machine, variable);
      this.boxes.set(scope, { variable, alias, bindings: new Set() });
    }
    return this.boxes.get(scope) as Box;
  }

  /** The local that holds a variable, or that brings a parameter to its scope's object. */
  localOf(binding: Binding): Variable {
    return this.locals.get(binding) as Variable;
  }

  isBoxed(binding: Binding | undefined): boolean {
    return binding !== undefined && this.boxes.get(binding.scope)?.bindings.has(binding) === true;
  }

  /** Whether its declaration has to become an assignment. */
  isPlaced(binding: Binding | undefined): boolean {
    return binding !== undefined && (this.locals.has(binding) || this.isBoxed(binding));
  }

  /** Whether an assignment to it would no longer give a function its name. */
  isRenamed(binding: Binding | undefined): boolean {
    return this.isBoxed(binding) || (this.isPlaced(binding) && this.localOf(binding as Binding).name !== binding?.name);
  }

  /** Whether it has one value for as long as it can be read. */
  isConstant(binding: Binding | undefined): boolean {
    return binding?.kind === "const" && this.locals.has(binding);
  }

  /** What a reference to a placed variable becomes. */
  access(reference: Reference): Code {
    const binding = reference.binding as Binding;
    if (!this.isBoxed(binding)) return (isInClosure(reference) && this.copies.get(binding)) || this.localOf(binding);
    const { alias, variable } = this.boxes.get(binding.scope) as Box;
    const box = isInClosure(reference) ? alias : variable;
    return mayBeEarly(reference)
      ? js`(new @rouse.Checked(${box}, "${binding.name}")).value`
      : js`${box}.${binding.name}`;
  }

  /** The statement that makes the object of a scope, if it has one. */
  enter(scope: Scope): Code | undefined {
    const box = this.boxes.get(scope);
    if (box === undefined) return undefined;
    const fields = [...box.bindings].map((binding) => {
      const first = binding.references.some(mayBeEarly) ? js`@rouse.UNINITIALIZED` : "void 0";
      return js`${binding.name}: ${this.locals.get(binding) ?? first}`;
    });
    return js`${box.variable} = { ${join(fields)} };`;
  }

  /** The statement that gives the next round of a `for` loop its own copy of that object. */
  renew(scope: Scope): Code | undefined {
    const box = this.boxes.get(scope);
    return box && js`${box.variable} = { ...${box.variable} };`;
  }
}

function isInClosure({ scope, binding }: Reference): boolean {
  return scope.owner !== binding?.scope.owner;
}

/** Whether it has its one value before any closure that uses it is made. */
function isFixed({ kind, references, scope }: Binding): boolean {
  if (references.some(({ use }) => use === "write")) return false;
  if (kind === "parameter") return references.filter(({ use }) => use === "declare").length === 1;
  return kind === "const" && references.every((reference) => hoistedAround(reference.scope, scope) === undefined);
}

/** Whether it may run before the declaration of its variable. */
function mayBeEarly({ node, scope, binding, use }: Reference): boolean {
  if (use === "declare" || (binding?.kind !== "let" && binding?.kind !== "const")) return false;
  if (node.start < binding.from || node.start >= binding.to) return true;
  const hoisted = hoistedAround(scope, binding.scope);
  return hoisted !== undefined && (binding.to !== Infinity || firstUseOf(hoisted) < binding.from);
}

/** The function that `outer` declares and that `scope` is in, if there is one. It exists from the start of `outer`. */
function hoistedAround(scope: Scope, outer: Scope): Binding | undefined {
  if (scope === outer) return undefined;
  if (scope.outer !== outer) return hoistedAround(scope.outer as Scope, outer);
  return scope.node.type === "FunctionDeclaration" ? outer.bindings.get(scope.node.id?.name as string) : undefined;
}

const firstUses = new WeakMap<Binding, number>();

/** No call of such a function comes before this place in the source. Another one may call it at any time. */
function firstUseOf(fn: Binding): number {
  if (!firstUses.has(fn)) {
    let first = Infinity;
    for (const { node, scope, use } of fn.references) {
      const user = hoistedAround(scope, fn.scope);
      if (use !== "declare" && user !== fn) first = Math.min(first, user === undefined ? node.start : 0);
    }
    firstUses.set(fn, first);
  }
  return firstUses.get(fn) as number;
}
