// Turns the statements that have a wait in them into cases of the machine. Any other statement is copied whole.

import { type Code, js } from "./code.js";
import { leaves } from "./conditions.js";
import { Expressions } from "./expressions.js";
import type { Label, Machine } from "./machine.js";
import { declaresEscaping } from "./marks.js";
import type { Module } from "./module.js";
import type { Scope } from "./scopes.js";
import type { Coroutine } from "./survey.js";
import { isOnlyType, type Name, type Node, type NodeOf } from "./syntax.js";

/** Lowers the statements of one coroutine. */
export class Statements {
  private readonly expressions: Expressions;

  constructor(
    private readonly module: Module,
    private readonly coroutine: Coroutine,
    private readonly machine: Machine,
  ) {
    this.expressions = new Expressions(module, coroutine, machine);
  }

  /** Lowers the whole coroutine. */
  run(): void {
    this.enter(this.coroutine.node);
    this.lower(this.coroutine.node.body);
  }

  private lower(node: Node): void {
    const { machine } = this;
    if (isOnlyType(node) || node.type === "FunctionDeclaration") return;
    if (node.type === "VariableDeclaration")
      for (const declarator of node.declarations) this.declare(declarator, node.kind);
    else if (node.type === "ClassDeclaration") this.define(node, this.copy(node));
    else if (!this.coroutine.lowered.has(node)) machine.emit(node, this.copy(node));
    else this.takeApart(node);
  }

  private branch(node: Node): void {
    this.expressions.under(node, () => this.lower(node));
  }

  private takeApart(node: Node): void {
    const { machine } = this;
    switch (node.type) {
      case "ExpressionStatement":
        return this.evaluate(node.expression);
      case "ReturnStatement":
        return machine.emit(node, machine.return(this.expressions.lower(node.argument as Node)));
      case "ThrowStatement":
        return machine.emit(node, js`throw ${this.value(node.argument)};`);
      case "BlockStatement":
        this.enter(node, node.body);
        return this.list(node.body);
      case "IfStatement":
        return this.if(node);
      case "LabeledStatement":
        return this.breakable(node, () => this.lower(node.body));
      case "SwitchStatement":
        return this.breakable(node, (end) => this.switch(node, end));
      case "TryStatement":
        return this.try(node);
      case "ForInStatement":
      case "ForOfStatement":
        return this.forEach(node);
      default:
        return this.loop(node as NodeOf<"ForStatement">);
    }
  }

  private copy(node: Node): Code {
    return this.expressions.copier.copy(node);
  }

  private value(node: Node): Code {
    return js`(${this.expressions.lower(node)})`;
  }

  private evaluate(node: Node): void {
    if (node.type === "YieldExpression") this.expressions.lower(node);
    else this.machine.emit(node, js`${this.value(node)};`);
  }

  private assign(target: Node, value: Code): void {
    this.machine.emit(target, js`(${this.expressions.copier.target(target)} = ${value});`);
  }

  /** Begins the scope of `node`, with the functions that its `statements` declare. */
  private enter(node: Node, statements: Node[] = []): void {
    const { module } = this;
    const entry = module.variables.enter(module.scopes.ofNode.get(node) as Scope);
    if (entry !== undefined) this.machine.emit(node, entry);
    for (const statement of statements) {
      if (statement.type !== "FunctionDeclaration") continue;
      const code = this.copy(statement);
      this.define(statement, declaresEscaping(statement, module) ? js`@rouse.markGenerator(${code})` : code);
    }
  }

  /** Gives a declared function or class to its variable. */
  private define(node: Node & { id: Name | null }, value: Code): void {
    const { scopes, variables } = this.module;
    const parent = scopes.parents.get(node) as Node;
    const scope = scopes.ofNode.get(
      parent.type === "SwitchCase" ? (scopes.parents.get(parent) as Node) : parent,
    ) as Scope;
    const id = node.id as Name;
    const variable = variables.access({ node: id, scope, use: "declare", binding: scope.bindings.get(id.name) });
    this.machine.emit(node, js`${variable} = ${value};`);
  }

  private declare({ id, init }: NodeOf<"VariableDeclarator">, kind: string): void {
    if (init !== null) this.assign(id, this.expressions.lower(init));
    else if (kind !== "var") this.assign(id, "void 0");
  }

  /** What follows a `using` declaration is the block of a `try`, whose `finally` disposes. */
  private list(statements: Node[]): void {
    for (const [index, node] of statements.entries()) {
      if (node.type === "VariableDeclaration" && node.kind === "using") {
        this.using(node.declarations, () => this.list(statements.slice(index + 1)));
        return;
      }
      this.lower(node);
      if (leaves(node)) return;
      const conditions = this.module.survey.conditionsAfter(node);
      if (conditions.length > 0)
        return this.expressions.under(undefined, () => this.list(statements.slice(index + 1)), conditions);
    }
  }

  private using([declarator, ...others]: NodeOf<"VariableDeclarator">[], rest: () => void): void {
    const { machine } = this;
    const resource = machine.keep(declarator, this.value(declarator.init as Node));
    const disposer = machine.keep(declarator, js`@rouse.disposerOf(${resource})`);
    this.assign(declarator.id, resource);
    machine.tryFinally(
      declarator,
      () => (others.length > 0 ? this.using(others, rest) : rest()),
      (mode, value) => machine.emit(declarator, js`@rouse.dispose(${disposer}, ${mode}, ${value});`),
    );
  }

  private if(node: NodeOf<"IfStatement">): void {
    const { machine } = this;
    const [otherwise, end] = [machine.label(), machine.label()];
    machine.goto(node, otherwise, js`!${this.value(node.test)}`);
    this.branch(node.consequent);
    if (node.alternate !== null) machine.goto(node.alternate, end);
    machine.mark(otherwise);
    if (node.alternate === null) return;
    this.branch(node.alternate);
    machine.mark(end);
  }

  /** A statement that a `break` can leave, and if it is a loop one whose next round is at `next`. */
  private breakable(node: Node, body: (end: Label) => void, next?: Label): void {
    const end = this.machine.label();
    this.machine.jumps.set(node, { break: end, continue: next });
    body(end);
    this.machine.mark(end);
  }

  private switch(node: NodeOf<"SwitchStatement">, end: Label): void {
    const { machine } = this;
    const discriminant = machine.keep(node, this.value(node.discriminant));
    const labels = node.cases.map(() => machine.label());
    this.enter(
      node,
      node.cases.flatMap(({ consequent }) => consequent),
    );
    for (const [index, { test }] of node.cases.entries()) {
      if (test !== null) machine.goto(test, labels[index], js`${discriminant} === ${this.value(test)}`);
    }
    machine.goto(node, labels[node.cases.findIndex(({ test }) => test === null)] ?? end);
    for (const [index, { consequent }] of node.cases.entries()) {
      machine.mark(labels[index]);
      this.list(consequent);
    }
  }

  /** `for`, `while` and `do`. */
  private loop(
    node: Node & Pick<NodeOf<"ForStatement">, "test" | "body"> & { init?: Node | null; update?: Node | null },
  ): void {
    const { machine, module } = this;
    const { init, test, update, body } = node;
    const [start, next] = [machine.label(), machine.label()];
    const scope = module.scopes.ofNode.get(node);
    const renew = (): void => {
      const renewal = scope && module.variables.renew(scope);
      if (renewal !== undefined) machine.emit(node, renewal);
    };
    if (scope !== undefined) this.enter(node);
    if (init?.type === "VariableDeclaration") this.lower(init);
    else if (init) this.evaluate(init);
    renew();
    const rounds = (end: Label): void => {
      const check = (): void => void (test && machine.goto(test, end, js`!${this.value(test)}`));
      machine.mark(start);
      if (node.type !== "DoWhileStatement") check();
      this.branch(body);
      machine.mark(next);
      renew();
      if (update) this.expressions.under(update, () => this.evaluate(update));
      if (node.type === "DoWhileStatement") check();
      machine.goto(node, start);
    };
    this.breakable(node, rounds, next);
  }

  private forEach(node: NodeOf<"ForInStatement" | "ForOfStatement">): void {
    const { machine } = this;
    const { left, right, body } = node;
    this.enter(node);
    const source = this.value(right);
    const loop = machine.keep(
      right,
      js`new @rouse.Loop(${node.type === "ForOfStatement" ? source : js`@rouse.keysIn${source}`})`,
    );
    const rounds = (): void => {
      const next = machine.label();
      const round = (end: Label): void => {
        machine.mark(next);
        machine.goto(node, end, js`!${loop}.advance()`);
        this.enter(node);
        this.assign(left.type === "VariableDeclaration" ? left.declarations[0].id : left, js`${loop}.value`);
        this.lower(body);
        machine.goto(node, next);
      };
      this.breakable(node, round, next);
    };
    machine.tryFinally(node, rounds, (mode) => machine.emit(node, js`${loop}.close(${mode});`));
  }

  private try({ block, handler, finalizer }: NodeOf<"TryStatement">): void {
    const { machine } = this;
    const body = (): void => this.lower(block);
    const caught = (): void => (handler === null ? body() : machine.tryCatch(handler, body, () => this.catch(handler)));
    if (finalizer === null) caught();
    else machine.tryFinally(finalizer, caught, () => this.lower(finalizer));
  }

  private catch(node: NodeOf<"CatchClause">): void {
    this.enter(node);
    if (node.param !== null) this.assign(node.param, js`@v`);
    this.lower(node.body);
  }
}
