import type { Code } from "./code.js";
import type { Scopes } from "./scopes.js";
import type { Survey } from "./survey.js";
import type { FunctionNode, Node } from "./syntax.js";
import type { Variables } from "./variables.js";

/** What the passes that write code share about one module. */
export interface Module {
  readonly text: string;
  readonly scopes: Scopes;
  readonly survey: Survey;
  readonly variables: Variables;
  /** What stands in place of a node: an operand that was evaluated before a wait, or a compiled function's body. */
  readonly replacements: Map<Node, Code>;
  /** What `this` has become in each coroutine whose code has moved. */
  readonly receivers: Map<Node, Code>;
  /** The number in the names that are made up for a coroutine. */
  idOf(node: Node): number;
  isCompiled(node: Node | null): boolean;
  /** Compiles a coroutine, and returns the new body of its function. */
  compileBody(node: FunctionNode): Code;
}
