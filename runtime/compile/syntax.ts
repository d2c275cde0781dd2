// The syntax tree, less its types.

import type { Node } from "oxc-parser";
import { peer } from "./peers.js";

export type { Node };

/** The nodes of the given types. */
export type NodeOf<Type extends Node["type"], N = Node> = N extends { type: infer Own }
  ? Type extends Own
    ? N
    : never
  : never;

/** A function that has a body. */
export type FunctionNode = NodeOf<"FunctionExpression"> & { body: NodeOf<"BlockStatement"> };

/** What a variable is written as. */
export type Name = NodeOf<"Identifier" | "JSXIdentifier">;

const TYPE_KEYS = /^(typeAnnotation|returnType|typeParameters|typeArguments|superTypeArguments|implements)$/;
const WRAPPER = /^(Parenthesized|TS(As|Satisfies|NonNull|Instantiation))Expression$|^TSTypeAssertion$/;
const ONLY_TYPE = /^TS(TypeAliasDeclaration|InterfaceDeclaration|DeclareFunction|IndexSignature|Abstract|EmptyBody)/;

let childKeys: Record<string, string[]> | undefined;

/** Whether it leaves nothing behind once types are removed. */
export function isOnlyType(node: Node): boolean {
  return ONLY_TYPE.test(node.type) || ("declare" in node && node.declare === true);
}

/** The nodes directly inside `node`, in the order of the source. A shorthand property has only its value. */
export function childrenOf(node: Node): Node[] {
  if (isOnlyType(node)) return [];
  if (node.type === "Property" && node.shorthand) return [node.value];
  childKeys ??= Object.fromEntries(
    Object.entries(peer("oxc-parser").visitorKeys).map(([type, keys]) => [
      type,
      keys.filter((key) => !TYPE_KEYS.test(key)),
    ]),
  );
  const children: Node[] = childKeys[node.type].flatMap((key) => Reflect.get(node, key) ?? []);
  return children.filter((child) => child !== null).sort((a, b) => a.start - b.start);
}

/** Whether it is parentheses or a remark on the type, around an expression. */
export function isWrapper(node: Node): node is NodeOf<"ParenthesizedExpression"> {
  return WRAPPER.test(node.type);
}

/** The expression inside any such. */
export function unwrap(node: Node): Node {
  return isWrapper(node) ? unwrap(node.expression) : node;
}

/** Whether it is a function of any kind. */
export function isFunction(
  node: Node,
): node is NodeOf<"FunctionDeclaration" | "FunctionExpression" | "ArrowFunctionExpression"> {
  return /^(Function(Declaration|Expression)|ArrowFunctionExpression)$/.test(node.type);
}

/** Whether it is a loop of any kind. */
export function isLoop(node: Node): boolean {
  return /^(For|ForIn|ForOf|While|DoWhile)Statement$/.test(node.type);
}

/** The name of a member, unless that is computed. */
export function keyOf({ key, computed }: { key: Node; computed: boolean }): string | undefined {
  if (computed) return undefined;
  if (key.type === "Literal") return String(key.value);
  return (key.type === "PrivateIdentifier" ? "#" : "") + (key as Name).name;
}

/** The variables that a pattern declares or assigns. */
export function namesIn(pattern: Node | null): Name[] {
  if (pattern === null) return [];
  const node = unwrap(pattern);
  switch (node.type) {
    case "Identifier":
      return [node];
    case "ArrayPattern":
      return node.elements.flatMap(namesIn);
    case "ObjectPattern":
      return node.properties.flatMap(namesIn);
    case "Property":
      return namesIn(node.value);
    case "AssignmentPattern":
      return namesIn(node.left);
    case "RestElement":
      return namesIn(node.argument);
    case "TSParameterProperty":
      return namesIn(node.parameter);
    default:
      return [];
  }
}
