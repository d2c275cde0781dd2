// Takes the waits out of an expression. What has to be evaluated before a wait becomes statements of the machine, and
// what is left is an expression that the caller must use in its very next statement.

import { at, type Code, join, js } from "./code.js";
import { Copier } from "./copy.js";
import type { Machine, Shortcut } from "./machine.js";
import type { Module } from "./module.js";
import { inferredName } from "./names.js";
import type { Coroutine } from "./survey.js";
import { childrenOf, isFunction, isLoop, isWrapper, type Node, type NodeOf, unwrap } from "./syntax.js";

/** The waits that are made so often, and that nobody else can see, that a frame keeps one and uses it again. */
const SUSPENDING: Record<string, string> = { yieldNow: "rouse", nextFrame: "rouse/game" };

/** Lowers the expressions of one coroutine. */
export class Expressions {
  readonly copier: Copier;

  constructor(
    private readonly module: Module,
    private readonly coroutine: Coroutine,
    private readonly machine: Machine,
  ) {
    this.copier = new Copier(module, machine);
  }

  lower(node: Node): Code {
    if (!this.waits(node)) return this.copier.copy(node);
    // Parentheses would end an optional chain.
    if (node.type === "TSNonNullExpression") return this.lower(node.expression);
    if (isWrapper(node)) return js`(${this.lower(node.expression)})`;
    if (node.type === "YieldExpression") return this.wait(node);
    if (node.type === "LogicalExpression" && this.waits(node.right)) {
      return this.shortCircuit(node, node.operator, this.lower(node.left), () => this.lower(node.right), node.right);
    }
    if (node.type === "ConditionalExpression") return this.conditional(node);
    if (node.type === "AssignmentExpression" && this.waits(node.right)) return this.assignment(node);
    if (node.type === "CallExpression" && node.arguments.some((argument) => this.waits(argument))) {
      const callee = unwrap(node.callee);
      if (callee.type === "MemberExpression") return this.methodCall(node, callee);
    }
    this.lowerOperands(operandsOf(node));
    return this.copier.copy(node);
  }

  /** Lowers a `branch`, or else the statements after one, under the conditions that a bundler may decide. */
  under(
    branch: Node | undefined,
    lower: () => void,
    conditions = branch ? this.module.survey.conditionsOn(branch) : [],
  ): void {
    const tests = conditions.map(({ node, holds }) => js`${holds ? "" : "!"}(${this.copier.copy(node)})`);
    this.machine.under(tests, lower);
  }

  private waits(node: Node): boolean {
    return this.coroutine.lowered.has(node);
  }

  private wait(node: NodeOf<"YieldExpression">): Code {
    const { machine } = this;
    const awaited = this.lower(node.argument as Node);
    machine.wait(node, awaited, this.shortcutFor(unwrap(node.argument as Node)));
    return js`@v`;
  }

  private shortcutFor(node: Node): Shortcut | undefined {
    const { scopes } = this.module;
    if (node.type !== "CallExpression" || node.arguments.length > 0) return undefined;
    const declared = scopes.bindingOf(node.callee)?.references.find(({ use }) => use === "declare");
    const specifier = declared && scopes.parents.get(declared.node);
    if (specifier?.type !== "ImportSpecifier" || specifier.imported.type !== "Identifier") return undefined;
    const { source } = scopes.parents.get(specifier) as NodeOf<"ImportDeclaration">;
    if (SUSPENDING[specifier.imported.name] !== source.value) return undefined;
    let outer: Node = node;
    while (outer !== this.coroutine.node && !isLoop(outer)) outer = scopes.parents.get(outer) as Node;
    return { spare: isLoop(outer) ? specifier.local.name : undefined };
  }

  /** Evaluates the operands up to the last that waits, and has the copy of their expression use the results. */
  private lowerOperands(operands: Node[]): void {
    const last = operands.findLastIndex((operand) => this.waits(operand));
    for (const [index, operand] of operands.slice(0, last + 1).entries()) {
      this.module.replacements.set(operand, index < last ? this.evaluate(operand) : this.lower(operand));
    }
  }

  /** Evaluates an operand now, with the conversion that its place would make of it now. */
  private evaluate(node: Node): Code {
    const { scopes, variables } = this.module;
    const code = this.lower(node);
    const parent = scopes.parents.get(node) as Node;
    const keep = (value: Code): Code => this.machine.keep(node, value);
    if (parent.type === "SpreadElement") {
      return keep(scopes.parents.get(parent)?.type === "ObjectExpression" ? js`{ ...${code} }` : js`[...${code}]`);
    }
    if (parent.type === "TemplateLiteral") return keep(["`${", code, "}`"]);
    if (parent.type === "Property" && parent.computed && parent.key === node)
      return keep(js`@rouse.propertyKey(${code})`);
    const inner = unwrap(node);
    const name = inner.type === "ClassExpression" && inner.id === null && JSON.stringify(inferredName(inner, scopes));
    if (name) return keep(js`{ ${name}: ${code} }[${name}]`);
    const isLiteral = inner.type === "Literal" || inner.type === "Super" || inner.type === "ThisExpression";
    return isLiteral || isFunction(inner) || variables.isConstant(scopes.bindingOf(inner)) ? code : keep(code);
  }

  /** `left && right`, `left || right` or `left ?? right`. */
  private shortCircuit(node: Node, operator: string, left: Code, right: () => Code, branch?: Node): Code {
    const { machine } = this;
    const [result, end] = [machine.keep(node, left), machine.label()];
    const isDecided =
      { "&&": js`!${result}`, "||": result }[operator] ?? js`${result} !== null && ${result} !== void 0`;
    machine.goto(node, end, isDecided);
    this.under(branch, () => machine.emit(node, js`${result} = (0, ${right()});`));
    machine.mark(end);
    return result;
  }

  private conditional(node: NodeOf<"ConditionalExpression">): Code {
    const { machine } = this;
    const [result, otherwise, end] = [machine.temporary(), machine.label(), machine.label()];
    machine.goto(node, otherwise, js`!(${this.lower(node.test)})`);
    this.under(node.consequent, () =>
      machine.emit(node.consequent, js`${result} = (0, ${this.lower(node.consequent)});`),
    );
    machine.goto(node, end);
    machine.mark(otherwise);
    this.under(node.alternate, () => machine.emit(node.alternate, js`${result} = (0, ${this.lower(node.alternate)});`));
    machine.mark(end);
    return result;
  }

  private assignment(node: NodeOf<"AssignmentExpression">): Code {
    const left = unwrap(node.left);
    const target = left.type === "MemberExpression" ? this.member(left).member : this.copier.target(left);
    const assign = (value: Code): Code => js`(${at(node)}${target} = ${value})`;
    const operator = node.operator.slice(0, -1);
    if (operator === "") return assign(this.lower(node.right));
    if (["&&", "||", "??"].includes(operator)) {
      return this.shortCircuit(node, operator, target, () => assign(this.lower(node.right)));
    }
    const before = this.machine.keep(node, target);
    return assign(js`${before} ${operator} (${this.lower(node.right)})`);
  }

  /** The method is looked up before its arguments are evaluated. */
  private methodCall(node: NodeOf<"CallExpression">, callee: NodeOf<"MemberExpression">): Code {
    const { object, member } = this.member(callee);
    const method = this.machine.keep(callee, member);
    this.lowerOperands(node.arguments.flatMap(operandsIn));
    const args = node.arguments.map((argument) => this.copier.copy(argument));
    return js`@rouse.apply(${method}, ${callee.object.type === "Super" ? "this" : object}, [${join(args)}])`;
  }

  /** Evaluates the object and the key of a member now. */
  private member(node: NodeOf<"MemberExpression">): { object: Code; member: Code } {
    const { replacements } = this.module;
    for (const operand of operandsOf(node)) replacements.set(operand, this.evaluate(operand));
    return { object: replacements.get(node.object) as Code, member: this.copier.copy(node) };
  }
}

/** The expressions that `node` evaluates, in order. */
function operandsOf(node: Node): Node[] {
  if (node.type === "MemberExpression") return node.computed ? [node.object, node.property] : [node.object];
  if (node.type === "Property") return node.computed ? [node.key, node.value] : [node.value];
  return childrenOf(node).flatMap(operandsIn);
}

function operandsIn(part: Node): Node[] {
  if (part.type === "TemplateElement" || part.type === "PrivateIdentifier") return [];
  return part.type === "Property" || part.type === "SpreadElement" ? operandsOf(part) : [part];
}
