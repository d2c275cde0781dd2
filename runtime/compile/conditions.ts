// Conditions that a bundler may decide, as in `if (import.meta.env.SSR)`, in order to remove what depends on them. In a
// machine it could not, since any case seems reachable. So the cases under a constant condition test it again, and a
// coroutine that waits under any other such condition stays a generator.

import type { Scopes } from "./scopes.js";
import { childrenOf, type Node, unwrap } from "./syntax.js";

/** What a bundler may know to be false, where the code under it needs `node` to be as true as `holds`. */
export interface Condition {
  readonly node: Node;
  readonly holds: boolean;
  /** It cannot change while the program runs. */
  readonly isConstant: boolean;
}

/** The conditions of the code that runs if `test` is as true as `holds`. */
export function conditionsOf(test: Node, holds: boolean, scopes: Scopes): Condition[] {
  const node = unwrap(test);
  const isConstant = constancyOf(node, scopes, new Set());
  if (isConstant !== undefined) return [{ node, holds, isConstant }];
  if (node.type === "UnaryExpression" && node.operator === "!") return conditionsOf(node.argument, !holds, scopes);
  if (node.type !== "LogicalExpression" || node.operator !== (holds ? "&&" : "||")) return [];
  return [...conditionsOf(node.left, holds, scopes), ...conditionsOf(node.right, holds, scopes)];
}

/** The conditions of the statements after `statement`, as after `if (!SSR) return`. */
export function conditionsAfter(statement: Node, scopes: Scopes): Condition[] {
  if (statement.type !== "IfStatement") return [];
  if (leaves(statement.consequent)) return conditionsOf(statement.test, false, scopes);
  return leaves(statement.alternate) ? conditionsOf(statement.test, true, scopes) : [];
}

/** The conditions that `parent` puts on `child`. */
export function conditionsOn(child: Node, parent: Node, scopes: Scopes): Condition[] {
  switch (parent.type) {
    case "IfStatement":
    case "ConditionalExpression":
      return child === parent.test ? [] : conditionsOf(parent.test, child === parent.consequent, scopes);
    case "LogicalExpression":
      return child === parent.left || parent.operator === "??"
        ? []
        : conditionsOf(parent.left, parent.operator === "&&", scopes);
    case "WhileStatement":
    case "ForStatement":
      if (child !== parent.body || parent.test === null || Reflect.get(unwrap(parent.test), "value")) return [];
      return conditionsOf(parent.test, true, scopes);
    default:
      return [];
  }
}

function leaves(statement: Node | null | undefined): boolean {
  if (statement?.type === "BlockStatement") return leaves(statement.body.at(-1));
  return /^(Return|Throw|Break|Continue)Statement$/.test(statement?.type ?? "");
}

/** Whether the value is constant, or only may be replaced by a constant. Nothing, if no bundler would know it. */
function constancyOf(expression: Node, scopes: Scopes, visited: Set<Node>): boolean | undefined {
  const node = unwrap(expression);
  if (node.type === "Literal") return true;
  if (node.type === "ChainExpression") return constancyOf(node.expression, scopes, visited);
  if (/^(Unary|Binary|Logical)Expression$/.test(node.type) && Reflect.get(node, "operator") !== "delete") {
    const operands = childrenOf(node).map((operand) => constancyOf(operand, scopes, visited));
    return operands.includes(undefined) ? undefined : !operands.includes(false);
  }
  let root: Node = node;
  while (root.type === "MemberExpression" && (!root.computed || root.property.type === "Literal"))
    root = unwrap(root.object);
  if (root.type === "MetaProperty") return root.meta.name === "import" || undefined;
  if (root.type !== "Identifier") return undefined;
  const binding = scopes.bindingOf(root);
  if (binding === undefined) {
    if (root === node) return root.name === "undefined";
    return root.name === "process" || root.name === "globalThis" ? false : undefined;
  }
  const declaration = scopes.parents.get(binding.references.find(({ use }) => use === "declare")?.node as Node);
  if (declaration?.type.startsWith("Import"))
    return (root === node) !== (declaration.type === "ImportNamespaceSpecifier") ? false : undefined;
  if (root !== node || binding.kind !== "const" || declaration?.type !== "VariableDeclarator") return undefined;
  if (declaration.init === null || visited.has(declaration)) return undefined;
  const known = constancyOf(declaration.init, scopes, new Set(visited).add(declaration)) !== undefined;
  // A bundler cannot follow a local constant into the frame and back.
  return known ? binding.scope.outer === undefined : undefined;
}
