// The second pass: finds the generator functions, where each of them waits, and whether it can be compiled. Whatever the
// later passes cannot do is found here, so they never fail.

import { type Condition, conditionsAfter, conditionsOn, isKnown } from "./conditions.js";
import { inferredName } from "./names.js";
import type { Binding, Reference, Scopes } from "./scopes.js";
import {
  childrenOf,
  type FunctionNode,
  isFunction,
  isLoop,
  isOnlyType,
  keyOf,
  type Name,
  type Node,
  type NodeOf,
  unwrap,
} from "./syntax.js";

/** A generator function. */
export interface Coroutine {
  readonly node: FunctionNode;
  readonly name: string;
  /** The nodes that have a wait in them, and so have to be taken apart. */
  readonly lowered: Set<Node>;
  /** The names in its body that mean something outside it. */
  readonly freeNames: Set<string>;
  /** It needs something of the function or class around it, so its code cannot move to the module's level. */
  staysInPlace: boolean;
  /** Why it is left as a generator, and where. */
  obstacle?: { node: Node; reason: string };
}

/** The generator functions of a module, in the order of the source. */
export class Survey {
  readonly coroutines = new Map<Node, Coroutine>();
  /** For each `break` and `continue`, the loop, switch or labelled statement that it means. */
  readonly jumpTargets = new Map<Node, Node>();
  /** For each `this`, the function or class member that gives it its value. */
  readonly thisOwners = new Map<Node, Node>();
  /** The generator functions around the node that is being visited. */
  private readonly open: Coroutine[] = [];
  /** For an object or a class: where the last member of each key is. */
  private readonly lastMembers = new Map<Node, Map<string, number>>();
  /** The innermost condition that a bundler may decide, and that the node being visited depends on. */
  private guard: Node | undefined;
  /** That condition, for each name. */
  private readonly guards = new Map<Node, Node | undefined>();
  private readonly jsxFactories: string[];

  constructor(
    program: Node,
    private readonly scopes: Scopes,
    text: string,
    /** Whether a bundler will read the output. */
    private readonly isBundled: boolean,
  ) {
    this.jsxFactories = [
      "React",
      "h",
      "Fragment",
      ...Array.from(text.matchAll(/@jsx(?:Frag)?\s+([\w$]+)/g), ([, name]) => name),
    ];
    this.visit(program, program, program, undefined);
  }

  /** The conditions that a bundler may decide, and that the node around `node` puts on it. */
  conditionsOn(node: Node): Condition[] {
    const parent = this.scopes.parents.get(node);
    return this.isBundled && parent !== undefined ? conditionsOn(node, parent, this.scopes) : [];
  }

  /** Those that `statement` puts on the statements after it. */
  conditionsAfter(statement: Node): Condition[] {
    return this.isBundled ? conditionsAfter(statement, this.scopes) : [];
  }

  /** `owner` is the function whose code this is, and `self` the nearest one that is no arrow function. */
  private visit(node: Node, owner: Node, self: Node, finalizerOf: Node | undefined): void {
    const coroutine = isFunction(node) && node.generator && !node.async ? this.add(node as FunctionNode) : undefined;
    this.inspect(node, owner, self, finalizerOf);
    const beginsCode = this.scopes.ofNode.get(node)?.owner === node;
    const outerGuard = this.guard;
    let guard = outerGuard;
    for (const child of childrenOf(node)) {
      this.guard = this.noteConditions(this.conditionsOn(child)) ?? guard;
      if (beginsCode && child !== Reflect.get(node, "key")) {
        this.visit(child, node, node.type === "ArrowFunctionExpression" ? self : node, undefined);
      } else
        this.visit(child, owner, self, node.type === "TryStatement" && child === node.finalizer ? node : finalizerOf);
      if (node.type === "BlockStatement" || node.type === "SwitchCase")
        guard = this.noteConditions(this.conditionsAfter(child)) ?? guard;
    }
    this.guard = outerGuard;
    if (coroutine === undefined) return;
    this.open.pop();
    for (const lowered of coroutine.lowered) this.checkLowered(lowered, coroutine);
  }

  /** Gives the last of them. A bundler cannot follow a variable of a frame to a condition, even one with no wait under it. */
  private noteConditions(conditions: Condition[]): Node | undefined {
    const inspect = (node: Node): void => {
      const owner = this.scopes.bindingOf(node)?.scope.owner;
      const coroutine = owner && this.coroutines.get(owner);
      if (coroutine !== undefined && isKnown(node, this.scopes)) refuse(coroutine, node, UNDER_CONDITION);
      childrenOf(node).forEach(inspect);
    };
    for (const { node } of conditions) inspect(node);
    return conditions.at(-1)?.node;
  }

  private add(node: FunctionNode): Coroutine {
    const [parent] = this.scopes.placeOf(node);
    const name = node.id?.name ?? inferredName(node, this.scopes) ?? "";
    const coroutine = {
      node,
      name,
      lowered: new Set<Node>([node, node.body]),
      freeNames: new Set<string>(),
      // Its code must go with the condition, if a bundler removes that.
      staysInPlace: this.guard !== undefined,
    };
    this.coroutines.set(node, coroutine);
    this.open.push(coroutine);
    if (name === "" && "computed" in parent && parent.computed) refuse(coroutine, node, "its name is computed");
    if (node.id === null && parent.type === "ExportDefaultDeclaration")
      refuse(coroutine, node, "it is a default export with no name");
    if (this.mayBeReplaced(parent)) refuse(coroutine, node, "a decorator or a later member may replace it");
    for (let outer: Node | undefined = parent; outer !== undefined; outer = this.scopes.parents.get(outer)) {
      if (outer.type === "CallExpression" && pathOf(outer.callee) === "vi.hoisted")
        refuse(coroutine, node, "Vitest runs it before the imports");
    }
    for (let outer = this.scopes.ofNode.get(node); outer !== undefined; outer = outer.outer) {
      if (outer.node.type === "TSModuleBlock") coroutine.staysInPlace = true;
      if (outer.bindings.has("Symbol")) refuse(coroutine, node, "it sees a variable named Symbol");
    }
    return coroutine;
  }

  private inspect(node: Node, owner: Node, self: Node, finalizerOf: Node | undefined): void {
    const coroutine = this.coroutines.get(owner);
    const reference = this.scopes.references.get(node);
    if (reference !== undefined) this.inspectName(reference, self);
    switch (node.type) {
      case "YieldExpression":
        if (coroutine === undefined) return;
        if (!node.delegate) refuse(coroutine, node, "it has a bare yield, and so is an ordinary generator");
        return this.lower(node, coroutine);
      case "BreakStatement":
      case "ContinueStatement":
      case "ReturnStatement":
        if (node.type !== "ReturnStatement") this.jumpTargets.set(node, this.targetOf(node));
        // Such a jump replaces one that is under way, or is itself replaced. Only a lowered `finally` keeps them apart.
        if (coroutine !== undefined && finalizerOf !== undefined) this.lower(finalizerOf, coroutine);
        return;
      case "ThisExpression":
        this.thisOwners.set(node, self);
        return;
      case "Super":
        return this.pin(self);
      case "MetaProperty":
        return node.meta.name === "new" ? this.pin(self) : undefined;
      case "PrivateIdentifier":
        return this.pinOpen();
      case "TSEnumDeclaration":
        return this.refuseOpen(node, "it declares an enum");
      case "Decorator":
        return this.refuseOpen(node, "it has a decorator");
      case "ClassDeclaration":
        return node.abstract ? this.refuseOpen(node, "it declares an abstract class") : undefined;
      case "JSXIdentifier":
        return node.name === "this" ? this.refuseOpen(node, "its JSX has this in a tag") : undefined;
      case "JSXElement":
      case "JSXFragment":
        return this.inspectJsx(node);
    }
  }

  private inspectName({ node, binding, scope, use }: Reference, self: Node): void {
    this.guards.set(node, this.guard);
    if (node.name === "arguments") this.pin(self);
    const declaredIn = binding && this.coroutines.get(binding.scope.owner);
    if (declaredIn !== undefined) {
      const { body } = declaredIn.node;
      if (node.name === "Symbol" || node.name === "__proto__")
        refuse(declaredIn, node, `it has a variable named ${node.name}`);
      if (node.type === "JSXIdentifier" && (scope.owner !== declaredIn.node || node.start < (binding?.from ?? 0)))
        refuse(declaredIn, node, "a closure in it has one of its variables as a JSX tag");
      if (use === "write" && binding?.kind === "const") refuse(declaredIn, node, "it assigns to a constant");
      if (node.start < body.start && scope.owner !== declaredIn.node && binding?.kind === "parameter")
        refuse(declaredIn, node, "a function among its defaults uses a parameter");
    }
    for (const coroutine of this.open.toReversed()) {
      if (
        binding !== undefined &&
        isInside(binding.scope.node, coroutine.node) &&
        binding.scope.node !== coroutine.node.id
      )
        break;
      if (node.start < coroutine.node.body.start) continue;
      coroutine.freeNames.add(node.name);
      if (binding?.scope.outer !== undefined) coroutine.staysInPlace = true;
      if (node.name === "eval") refuse(coroutine, node, "it uses eval");
    }
  }

  /** JSX may call a function that it does not name. */
  private inspectJsx(node: Node): void {
    this.pinOpen();
    for (let outer: Node | undefined = node; outer !== undefined; outer = this.scopes.parents.get(outer)) {
      const scope = this.scopes.ofNode.get(outer);
      const coroutine = scope && this.coroutines.get(scope.owner);
      const factory = coroutine && this.jsxFactories.find((name) => scope?.bindings.has(name));
      if (coroutine && factory) refuse(coroutine, node, `it has JSX and a variable named ${factory}`);
    }
  }

  private refuseOpen(node: Node, reason: string): void {
    for (const coroutine of this.open) refuse(coroutine, node, reason);
  }

  private pinOpen(): void {
    for (const coroutine of this.open) coroutine.staysInPlace = true;
  }

  /** Whether something else may take the place of a method, and would then be marked as a generator function. */
  private mayBeReplaced(member: Node): boolean {
    if (member.type !== "MethodDefinition" && !(member.type === "Property" && member.method)) return false;
    const owner = this.scopes.parents.get(member) as Node;
    if (!this.lastMembers.has(owner))
      this.lastMembers.set(owner, new Map(childrenOf(owner).map((one) => [slotOf(one), one.start])));
    const last = (slot: string): number => this.lastMembers.get(owner)?.get(slot) ?? 0;
    return (
      Reflect.get(member, "decorators")?.length > 0 || Math.max(last(slotOf(member)), last(ANY_KEY)) > member.start
    );
  }

  private pin(node: Node): void {
    const coroutine = this.coroutines.get(node);
    if (coroutine !== undefined) coroutine.staysInPlace = true;
  }

  private lower(node: Node, { lowered }: Coroutine): void {
    for (let outer = node; !lowered.has(outer); outer = this.scopes.parents.get(outer) as Node) {
      lowered.add(outer);
      if (outer.type === "TryStatement" && outer.handler !== null) lowered.add(outer.handler);
    }
  }

  private targetOf(jump: NodeOf<"BreakStatement" | "ContinueStatement">): Node {
    const isBreak = jump.type === "BreakStatement";
    let node: Node = jump;
    const isTarget = (): boolean =>
      jump.label === null
        ? isLoop(node) || (isBreak && node.type === "SwitchStatement")
        : node.type === "LabeledStatement" && node.label.name === jump.label.name;
    while (!isTarget()) node = this.scopes.parents.get(node) as Node;
    while (!isBreak && "label" in node && "body" in node) node = node.body as Node;
    return node;
  }

  private checkLowered(node: Node, coroutine: Coroutine): void {
    const waits = (part: Node | null): boolean => part !== null && coroutine.lowered.has(part);
    const place = whereWaitsCannotBe(node, waits);
    if (place !== undefined) refuse(coroutine, node, `it waits ${place}`);
    const conditions = childrenOf(node).flatMap((child) => [
      ...this.conditionsOn(child),
      ...this.conditionsAfter(child),
    ]);
    const uncertain = conditions.find(({ isConstant }) => !isConstant);
    if (uncertain !== undefined) refuse(coroutine, uncertain.node, UNDER_CONDITION);
    for (const binding of this.scopes.ofNode.get(node)?.bindings.values() ?? []) {
      if (this.mayBeRemoved(binding))
        refuse(
          coroutine,
          binding.references[0].node,
          `a bundler may remove ${binding.name} with the code that uses it`,
        );
    }
    const isUsing = (child: Node): boolean => child.type === "VariableDeclaration" && child.kind === "using";
    const declarers = node.type === "SwitchStatement" ? node.cases : isLoop(node) ? [node] : [];
    if (declarers.flatMap(childrenOf).some(isUsing)) refuse(coroutine, node, "it has using in a loop's head or a case");
  }

  /** Whether a variable is used only under conditions, and its value could go with them. A frame would keep that value. */
  private mayBeRemoved({ kind, scope, references }: Binding): boolean {
    const declared = references.find(({ use }) => use === "declare")?.node;
    if (declared === undefined || kind === "parameter") return false;
    const declaration = this.scopes.parents.get(declared) as Node;
    const value = declaration.type === "VariableDeclarator" ? declaration.init : declaration;
    if (value === null || !REMOVABLE.test(unwrap(value).type)) return false;
    const uses = references.filter(({ node }) => !isInside(node, declaration));
    const isGuarded = ({ node }: Reference): boolean => {
      const guard = this.guards.get(node);
      // A function is made at the start of its block, ahead of any condition there.
      return (
        guard !== undefined &&
        isInside(guard, scope.node) &&
        (kind === "function" || guard !== this.guards.get(declared))
      );
    };
    return uses.length > 0 && uses.every(isGuarded);
  }
}

const UNDER_CONDITION = "a bundler may decide this condition, and remove the code under it";
const REMOVABLE = /Function|Class|Literal|^(Object|Array)Expression$|^Identifier$/;

const ANY_KEY = "any";

/** What a member defines. A well-known symbol is no string, and so replaces no method that is compiled. */
function slotOf(member: Node): string {
  if (member.type === "SpreadElement") return ANY_KEY;
  if (!("key" in member && "computed" in member) || isOnlyType(member)) return "";
  if (member.computed) return pathOf(member.key)?.startsWith("Symbol.") ? "" : ANY_KEY;
  return `${Reflect.get(member, "static") === true} ${keyOf(member)}`;
}

/** `a.b`, if it is just that. */
function pathOf(node: Node): string | undefined {
  const isPath = node.type === "MemberExpression" && !node.computed && node.object.type === "Identifier";
  return isPath ? `${(node.object as Name).name}.${node.property.name}` : undefined;
}

function whereWaitsCannotBe(node: Node, waits: (part: Node | null) => boolean): string | undefined {
  if (node.type.endsWith("Pattern")) return "inside a destructuring pattern";
  if (node.type.startsWith("Class")) return "inside a class";
  if (node.type.startsWith("JSX")) return "inside JSX";
  if (node.type === "TaggedTemplateExpression" && waits(node.quasi)) return "inside a tagged template";
  if ((node.type === "ForInStatement" || node.type === "ForOfStatement") && waits(node.left))
    return "in a loop's variable";
  if (node.type !== "CallExpression" && node.type !== "MemberExpression") return undefined;
  const [first, ...rest] = childrenOf(node);
  return rest.some(waits) && isOptional(node, first) ? "after a ?." : undefined;
}

/** Whether a `?.` may skip the rest of this link of a chain. */
function isOptional(link: { optional?: boolean }, before: Node): boolean {
  const inner = unwrap(before);
  if (link.optional || inner.type === "ChainExpression") return true;
  return (
    (inner.type === "CallExpression" || inner.type === "MemberExpression") && isOptional(inner, childrenOf(inner)[0])
  );
}

function refuse(coroutine: Coroutine, node: Node, reason: string): void {
  coroutine.obstacle ??= { node, reason };
}

function isInside(inner: Node, outer: Node): boolean {
  return inner.start >= outer.start && inner.end <= outer.end;
}
