// A compiled coroutine's function is a plain one. But a callback may return a generator function in order to have it
// run, so wherever the function may be passed on, the output marks it as one.

import { type Code, join, js } from "./code.js";
import type { Module } from "./module.js";
import { keyOf, type Node, type NodeOf } from "./syntax.js";

/** These only call the function that they are given. To mark it would cost more than the spawn. */
const STARTERS = /^(spawn|run|blockOn|scope|timeout)$/;

/** Whether the value of an expression may go anywhere but into a call of itself. */
export function escapes(node: Node, { scopes }: Module): boolean {
  const [parent, child] = scopes.placeOf(node);
  if (parent.type !== "CallExpression") return true;
  const callee = parent.callee.type === "MemberExpression" ? parent.callee.property : parent.callee;
  return parent.callee !== child && !(callee.type === "Identifier" && STARTERS.test(callee.name));
}

/** Whether `node` declares a compiled function that needs the mark. */
export function declaresEscaping(node: Node, module: Module): node is NodeOf<"FunctionDeclaration"> & { id: Node } {
  if (node.type !== "FunctionDeclaration" || !module.isCompiled(node)) return false;
  const references = module.scopes.bindingOf(node.id as Node)?.references ?? [];
  const isExported = module.scopes.parents.get(node)?.type.startsWith("Export");
  return isExported || references.some(({ node, use }) => use === "read" && escapes(node, module));
}

/** The statements that mark the functions which a list of statements declares. They go first, as those are hoisted. */
export function markDeclarations(statements: Node[], module: Module): Code {
  return statements.map((statement) => {
    const node = ("declaration" in statement && statement.declaration) || statement;
    if (!declaresEscaping(node, module)) return "";
    // The function reads this variable, so a bundler keeps the mark exactly if it keeps the function.
    const isOutermost = module.scopes.bindingOf(node.id)?.scope.outer === undefined;
    return isOutermost
      ? js`var @Frame${module.idOf(node)} = /* #__PURE__ */ @rouse.markDeclared(${node.id.name}); `
      : js`@rouse.markGenerator(${node.id.name}); `;
  });
}

/** Whether it is a member whose value is a compiled method. */
export function isCompiledMethod(node: Node, module: Module): node is NodeOf<"MethodDefinition"> {
  return (
    (node.type === "MethodDefinition" || (node.type === "Property" && node.method)) && module.isCompiled(node.value)
  );
}

/** The expression that marks those of `members` that are compiled methods of `owner`, and gives `owner`. */
export function markMethods(owner: Code, members: Node[], module: Module): Code | undefined {
  const methods = members.filter((member) => isCompiledMethod(member, module));
  const keys = methods.flatMap((method) =>
    method.key.type === "PrivateIdentifier" ? [] : JSON.stringify(keyOf(method)),
  );
  return keys.length === 0
    ? undefined
    : js`(${Array.isArray(owner) ? "/* #__PURE__ */ " : ""}@rouse.markMethods(${owner}, ${join(keys)}))`;
}

/** Whether a module declares this class, and none of the class's code runs before the declaration has ended. */
export function isMarkedAfter(node: Node, { scopes }: Module): boolean {
  if (node.type !== "ClassDeclaration" || node.id === null || node.decorators.length > 0) return false;
  const runsCode = (member: Node): boolean =>
    member.type === "StaticBlock" ||
    Reflect.get(member, "decorators")?.length > 0 ||
    (Reflect.get(member, "static") && !/^(FunctionExpression|Literal)$/.test(Reflect.get(member, "value")?.type));
  const parent = scopes.parents.get(node) as Node;
  const list = parent.type.startsWith("Export") ? scopes.parents.get(parent) : parent;
  return list?.type === "Program" && !node.body.body.some(runsCode);
}

/** The statements that mark the methods of such a class. With a static block, a bundler would keep it even if unused. */
export function markAfter(node: NodeOf<"ClassDeclaration">, module: Module): Code {
  if (!isMarkedAfter(node, module)) return "";
  return node.body.body.map((member) => {
    if (!isCompiledMethod(member, module) || member.key.type === "PrivateIdentifier") return "";
    const method = `${node.id?.name}${member.static ? "" : ".prototype"}[${JSON.stringify(keyOf(member))}]`;
    return js` var @Frame${module.idOf(member.value)} = /* #__PURE__ */ (() => @rouse.markDeclared(${method}))();`;
  });
}
