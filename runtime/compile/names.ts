// An anonymous function or class takes its name from where it stands. The output has to keep that name.

import type { Scopes } from "./scopes.js";
import { keyOf, type Node, type NodeOf, unwrap } from "./syntax.js";

/** The variable whose name an anonymous function or class takes, if it stands where the language gives it one. */
export function namingVariable(node: Node, scopes: Scopes): NodeOf<"Identifier"> | undefined {
  const [parent] = scopes.placeOf(node);
  const assigns = parent.type === "AssignmentExpression" && /^(|&&|\|\||\?\?)=$/.test(parent.operator);
  const target =
    parent.type === "VariableDeclarator"
      ? parent.id
      : assigns || parent.type === "AssignmentPattern"
        ? parent.left
        : undefined;
  const variable = target && unwrap(target);
  return variable?.type === "Identifier" ? variable : undefined;
}

/** The name that it takes, from a variable or a member. */
export function inferredName(node: Node, scopes: Scopes): string | undefined {
  const [parent, child] = scopes.placeOf(node);
  if (parent.type === "ExportDefaultDeclaration") return "default";
  return "key" in parent && "computed" in parent && parent.key !== child
    ? keyOf(parent)
    : namingVariable(node, scopes)?.name;
}
