// The first pass: which declaration each name refers to. A module is strict code, so the rules are few.

import { childrenOf, isFunction, isOnlyType, type Name, type Node, type NodeOf, namesIn, unwrap } from "./syntax.js";

/** A part of the source that declares variables. */
export class Scope {
  readonly bindings = new Map<string, Binding>();
  /** The function or class member whose code this is, or the program. */
  readonly owner: Node;

  constructor(
    readonly node: Node,
    readonly outer: Scope | undefined,
    isOwnCode = false,
  ) {
    this.owner = outer === undefined || isOwnCode ? node : outer.owner;
  }
}

/** A variable. */
export interface Binding {
  readonly name: string;
  readonly kind: "var" | "let" | "const" | "function" | "parameter";
  readonly scope: Scope;
  /** The part of the source in which its declaration has run for certain. */
  readonly from: number;
  readonly to: number;
  readonly references: Reference[];
}

/** One mention of a name. */
export interface Reference {
  readonly node: Name;
  readonly scope: Scope;
  readonly use: "declare" | "read" | "write";
  /** Missing for a global. */
  binding?: Binding;
}

const BLOCKS = /^(Block|For|ForIn|ForOf)Statement$|^CatchClause$/;
const MEMBERS = /^(PropertyDefinition|AccessorProperty|StaticBlock|TSModuleBlock|TSEnumBody)$/;

/** The scopes and references of a module. */
export class Scopes {
  readonly ofNode = new Map<Node, Scope>();
  readonly references = new Map<Node, Reference>();
  readonly parents = new Map<Node, Node>();
  private readonly uses = new Map<Node, Reference["use"]>();

  constructor(program: NodeOf<"Program">) {
    this.visitChildren(program, this.open(program, undefined));
    for (const reference of this.references.values()) {
      for (let scope: Scope | undefined = reference.scope; scope && !reference.binding; scope = scope.outer) {
        reference.binding = scope.bindings.get(reference.node.name);
      }
      reference.binding?.references.push(reference);
    }
  }

  /** The variable that a name refers to, unless it is a global. */
  bindingOf(node: Node): Binding | undefined {
    return this.references.get(node)?.binding;
  }

  /** The node around this one and its parentheses, and the outermost of those. */
  placeOf(node: Node): [parent: Node, child: Node] {
    const parent = this.parents.get(node) as Node;
    return unwrap(parent) === unwrap(node) ? this.placeOf(parent) : [parent, node];
  }

  private open(node: Node, outer: Scope | undefined, isOwnCode = false): Scope {
    const scope = new Scope(node, outer, isOwnCode);
    this.ofNode.set(node, scope);
    return scope;
  }

  private declare(pattern: Node | null, kind: Binding["kind"], scope: Scope, from = 0, to = Infinity): void {
    for (const node of namesIn(pattern)) {
      const { name } = node;
      this.uses.set(node, "declare");
      // A `var` with the name of a parameter is that parameter.
      if (kind === "var" && scope.outer?.owner === scope.owner && scope.outer.bindings.has(name)) continue;
      if (!scope.bindings.has(name)) scope.bindings.set(name, { name, kind, scope, from, to, references: [] });
    }
  }

  private visitChildren(node: Node, scope: Scope, scopeOf = (_child: Node): Scope => scope): void {
    for (const child of childrenOf(node)) {
      this.parents.set(child, node);
      this.visit(child, node, scopeOf(child));
    }
  }

  private visit(node: Node, parent: Node, scope: Scope): void {
    if (isOnlyType(node)) return;
    if (isVariable(node, parent)) this.references.set(node, { node, scope, use: this.uses.get(node) ?? "read" });
    this.noteDeclarations(node, parent, scope);
    if (isFunction(node)) {
      const named = node.type === "FunctionExpression" && node.id !== null ? this.ownName(node, scope) : scope;
      const inner = this.open(node, named, true);
      for (const parameter of node.params) this.declare(parameter, "parameter", inner);
      this.visitChildren(node, inner, (child) => (child === node.id ? named : inner));
    } else if (node.type === "ClassDeclaration" || node.type === "ClassExpression") {
      this.visitChildren(node, this.ownName(node, scope));
    } else if (node.type === "SwitchStatement") {
      const inner = this.open(node, scope);
      this.visitChildren(node, inner, (child) => (child === node.discriminant ? scope : inner));
    } else if (MEMBERS.test(node.type)) {
      const inner = this.open(node, scope, true);
      this.visitChildren(node, inner, (child) => (child === Reflect.get(node, "key") ? scope : inner));
    } else if (BLOCKS.test(node.type)) {
      const inner = this.open(node, scope);
      if (node.type === "CatchClause") this.declare(node.param, "let", inner, node.body.start);
      this.visitChildren(node, inner);
    } else this.visitChildren(node, scope);
  }

  /** The scope in which a class, or a function that is an expression, sees its own name. */
  private ownName(node: Node & { id: Node | null }, outer: Scope): Scope {
    const scope = new Scope(node.id ?? node, outer);
    this.declare(node.id, "const", scope);
    return scope;
  }

  private noteDeclarations(node: Node, parent: Node, scope: Scope): void {
    // One case of a switch may be entered without the declarations of another.
    const to = parent.type === "SwitchCase" ? parent.end : Infinity;
    switch (node.type) {
      case "VariableDeclaration":
        for (const { id, end } of node.declarations) {
          const isLoopHead =
            (parent.type === "ForInStatement" || parent.type === "ForOfStatement") && parent.left === node;
          if (node.kind === "var") this.declare(id, "var", this.bodyAround(scope));
          else this.declare(id, node.kind === "let" ? "let" : "const", scope, isLoopHead ? parent.body.start : end, to);
        }
        return;
      case "ClassDeclaration":
      case "TSEnumDeclaration":
        return this.declare(node.id, "let", scope, node.end, to);
      case "FunctionDeclaration":
        return this.declare(node.id, "function", scope);
      case "ImportSpecifier":
      case "ImportDefaultSpecifier":
      case "ImportNamespaceSpecifier":
        return this.declare(node.local, "const", scope);
      case "AssignmentExpression":
      case "ForInStatement":
      case "ForOfStatement":
      case "UpdateExpression":
        for (const name of namesIn("left" in node ? node.left : node.argument)) this.uses.set(name, "write");
    }
  }

  /** Where a `var` goes. */
  private bodyAround(scope: Scope): Scope {
    const { node, outer, owner } = scope;
    return node === owner || (outer?.node === owner && isFunction(owner)) ? scope : this.bodyAround(outer as Scope);
  }
}

/** Whether a name stands for a variable, and not for a property, a label or the like. */
function isVariable(node: Node, parent: Node): node is Name {
  if (node.type === "JSXIdentifier") {
    if (parent.type === "JSXMemberExpression") return parent.object === node;
    return /^JSX(Open|Clos)ingElement$/.test(parent.type) && !/^[a-z]/.test(node.name);
  }
  if (node.type !== "Identifier" || parent.type === "MetaProperty" || parent.type === "TSEnumMember") return false;
  const is = (key: string): boolean => Reflect.get(parent, key) === node;
  if (is("value") || is("local")) return true;
  return (
    !is("label") &&
    !is("imported") &&
    !is("exported") &&
    (Reflect.get(parent, "computed") || !(is("key") || is("property")))
  );
}
