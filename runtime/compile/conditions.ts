// Conditions that a bundler may decide, as in `if (import.meta.env.SSR)`, in order to remove what depends on them. In a
// machine it could not, since any case seems reachable. So the cases under a constant condition test it again, and a
// coroutine that waits under any other such condition stays a generator.

import type { Scopes } from "./scopes.js";
import { childrenOf, keyOf, type Node, unwrap } from "./syntax.js";

/** What a bundler may know to be false, where the code under it needs `node` to be as true as `holds`. */
export interface Condition {
  readonly node: Node;
  readonly holds: boolean;
  /** It cannot change while the program runs. */
  readonly isConstant: boolean;
}

/** The globals whose members a build is likely to define: these two, and those written as `BUILD` or `__flags`. */
const DEFINED_OBJECT = /^(process|globalThis|[A-Z][A-Z\d_]*|__.*)$/;

/** The conditions of the code that runs if `test` is as true as `holds`. */
export function conditionsOf(test: Node, holds: boolean, scopes: Scopes): Condition[] {
  const node = unwrap(test);
  const isConstant = constancyOf(node, scopes, new Set());
  if (isConstant !== undefined) return [{ node, holds, isConstant }];
  if (node.type === "UnaryExpression" && node.operator === "!") return conditionsOf(node.argument, !holds, scopes);
  if (node.type === "ConditionalExpression") return uncertain(node, [node.test], scopes);
  if (node.type !== "LogicalExpression") return [];
  const parts = [node.left, node.right].map((part) => conditionsOf(part, holds, scopes));
  if (node.operator === (holds ? "&&" : "||")) return parts.flat();
  return parts.every((part) => part.length > 0) ? [{ node, holds, isConstant: false }] : [];
}

/** A condition that no case can test again, if a bundler may know all of `operands`. */
function uncertain(node: Node, operands: Node[], scopes: Scopes): Condition[] {
  return operands.every((operand) => isKnown(operand, scopes)) ? [{ node, holds: true, isConstant: false }] : [];
}

/** Whether a bundler may know its value. */
export function isKnown(node: Node, scopes: Scopes): boolean {
  return constancyOf(node, scopes, new Set()) !== undefined;
}

/** The conditions of the statements after `statement`, as after `if (!SSR) return`. */
export function conditionsAfter(statement: Node, scopes: Scopes): Condition[] {
  if (statement.type === "BlockStatement") return statement.body.flatMap((inner) => conditionsAfter(inner, scopes));
  if (statement.type !== "IfStatement") return [];
  const { test, consequent, alternate } = statement;
  if (!leaves(consequent) && !leaves(alternate)) return [];
  const taken = leaves(consequent) ? alternate : consequent;
  return [...conditionsOf(test, taken === consequent, scopes), ...(taken ? conditionsAfter(taken, scopes) : [])];
}

/** The conditions that `parent` puts on `child`. */
export function conditionsOn(child: Node, parent: Node, scopes: Scopes): Condition[] {
  switch (parent.type) {
    case "IfStatement":
    case "ConditionalExpression":
      return child === parent.test ? [] : conditionsOf(parent.test, child === parent.consequent, scopes);
    case "LogicalExpression":
      if (child === parent.left) return [];
      if (parent.operator === "??") return uncertain(parent.left, [parent.left], scopes);
      return conditionsOf(parent.left, parent.operator === "&&", scopes);
    case "SwitchStatement":
      if (child.type !== "SwitchCase" || child.test === null) return [];
      return uncertain(parent.discriminant, [parent.discriminant, child.test], scopes);
    case "WhileStatement":
    case "ForStatement":
      if (parent.test === null || child.start < parent.test.end || Reflect.get(unwrap(parent.test), "value")) return [];
      return conditionsOf(parent.test, true, scopes);
    default:
      return [];
  }
}

/** Whether the statements after it never run. */
export function leaves(statement: Node | null | undefined): boolean {
  if (statement?.type === "BlockStatement") return leaves(statement.body.at(-1));
  return /^(Return|Throw|Break|Continue)Statement$/.test(statement?.type ?? "");
}

/** Whether the value is constant, or only may be replaced by a constant. Nothing, if no bundler would know it. */
function constancyOf(expression: Node, scopes: Scopes, visited: Set<Node>): boolean | undefined {
  const node = unwrap(expression);
  if (node.type === "Literal" || node.type === "TemplateElement") return true;
  if (node.type === "ChainExpression") return constancyOf(node.expression, scopes, visited);
  if (/^(Unary|Binary|Logical|Conditional)Expression$|^TemplateLiteral$/.test(node.type)) {
    const operands = childrenOf(node).map((operand) => constancyOf(operand, scopes, visited));
    if (operands.includes(undefined)) return undefined;
    // These look into an object, which may change.
    return !operands.includes(false) && !/^(in|instanceof|delete)$/.test(Reflect.get(node, "operator"));
  }
  let root: Node = node;
  const keys: string[] = [];
  while (root.type === "MemberExpression" && (!root.computed || root.property.type === "Literal")) {
    keys.unshift(keyOf({ key: root.property, computed: false }) as string);
    root = unwrap(root.object);
  }
  // Other objects there, such as `import.meta.hot.data`, hold the program's own state.
  if (root.type === "MetaProperty")
    return root.meta.name === "import" ? keys.length <= (keys[0] === "env" ? 2 : 1) : undefined;
  if (root.type !== "Identifier") return undefined;
  const binding = scopes.bindingOf(root);
  if (binding === undefined) {
    if (root === node) return root.name === "undefined";
    return DEFINED_OBJECT.test(root.name) || keys[0].startsWith("__") ? false : undefined;
  }
  const declaration = scopes.parents.get(binding.references.find(({ use }) => use === "declare")?.node as Node);
  if (declaration?.type.startsWith("Import"))
    return (root === node) !== (declaration.type === "ImportNamespaceSpecifier") ? false : undefined;
  if (root !== node || declaration?.type !== "VariableDeclarator") return undefined;
  if (binding.references.some(({ use }) => use === "write")) return undefined;
  if (declaration.init === null || visited.has(declaration)) return undefined;
  const known = constancyOf(declaration.init, scopes, new Set(visited).add(declaration)) !== undefined;
  // A bundler cannot follow a local constant into the frame and back.
  return known ? binding.kind === "const" && binding.scope.outer === undefined : undefined;
}
