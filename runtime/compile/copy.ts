// Copies source that has no wait in it. It stays as it was written, but for its variables that have moved to a frame,
// its jumps out of itself, and the coroutines inside it.

import { at, type Code, join, js, type Span } from "./code.js";
import type { Label, Machine } from "./machine.js";
import { escapes, isCompiledMethod, isMarkedAfter, markAfter, markDeclarations, markMethods } from "./marks.js";
import type { Module } from "./module.js";
import { inferredName, namingVariable } from "./names.js";
import { childrenOf, type FunctionNode, isFunction, isLoop, keyOf, type Node, type NodeOf, unwrap } from "./syntax.js";

/** These may lack their semicolon, and the next statement may now begin with a parenthesis. */
const NEEDS_SEMICOLON =
  /^(Expression|Return|Throw|Break|Continue)Statement$|^(VariableDeclaration|PropertyDefinition)$/;
const STATEMENT_LIST = /^(Program|BlockStatement|StaticBlock|SwitchCase|TSModuleBlock)$/;
const COMMENT_OR_STAR = /\/\*[\s\S]*?\*\/|\/\/.*|\*/g;

/** Copies for one coroutine's machine, or without one for any other code. */
export class Copier {
  constructor(
    private readonly module: Module,
    private readonly machine?: Machine,
  ) {}

  copy(node: Node): Code {
    const { replacements, scopes, text } = this.module;
    const replacement = replacements.get(node) ?? this.jump(node);
    if (replacement !== undefined) return [at(node), replacement];
    const code = this.rewrite(node);
    if (!NEEDS_SEMICOLON.test(node.type) || text[node.end - 1] === ";") return code;
    return isLoopHead(node, scopes.parents.get(node) as Node) ? code : [code, ";"];
  }

  /** A name or a pattern, without its type. */
  target(node: Node): Code {
    const pattern = unwrap(node);
    const end = ("typeAnnotation" in pattern && pattern.typeAnnotation?.start) || pattern.end;
    return pattern.type.endsWith("Pattern") ? this.splice(pattern, { start: pattern.start, end }) : this.copy(pattern);
  }

  /** The text of `node`, with a copy of each child, and less the character at `omitted`. */
  splice(node: Node, { start, end }: Span = node, omitted = -1, prelude: Code = ""): Code {
    const pieces: Code[] = [];
    let copied = start;
    const copyUpTo = (offset: number): void => {
      if (omitted >= copied && omitted < offset) {
        pieces.push({ start: copied, end: omitted }, " ");
        copied = omitted + 1;
      }
      if (copied < offset) pieces.push({ start: copied, end: offset });
      copied = offset;
    };
    const children = childrenOf(node);
    const first = STATEMENT_LIST.test(node.type) && children.find((child) => !isPreamble(child, node));
    for (const child of children) {
      // The two names of `import { a }` are one word.
      if (child.start < copied) continue;
      if (child === first) {
        // A decorator may stand before `export`, and so before its statement.
        copyUpTo(Math.min(child.start, Reflect.get(child, "declaration")?.decorators?.[0]?.start ?? Infinity));
        pieces.push(prelude, markDeclarations(children, this.module));
      }
      copyUpTo(child.start);
      pieces.push(this.copy(child));
      copied = child.end;
    }
    copyUpTo(end);
    return pieces;
  }

  private rewrite(node: Node): Code {
    const { module } = this;
    if (isFunction(node) || node.type === "ClassExpression") return this.definition(node);
    switch (node.type) {
      case "Identifier":
      case "JSXIdentifier":
        return this.name(node);
      case "ThisExpression": {
        const owner = module.survey.thisOwners.get(node) as Node;
        return (
          (isInBody(node, owner) && module.receivers.has(owner) && [at(node), module.receivers.get(owner) as Code]) ||
          node
        );
      }
      case "StaticBlock":
        return new Copier(module).splice(node);
      case "VariableDeclaration":
        return this.declaration(node);
      case "Property":
        return node.shorthand
          ? [this.spellsOut(node.value) ? `${keyOf(node)}: ` : "", this.copy(node.value)]
          : this.member(node);
      case "ClassDeclaration":
        return [this.splice(node), markAfter(node, module)];
      case "MethodDefinition": {
        const { parents } = module.scopes;
        if (isMarkedAfter(parents.get(parents.get(node) as Node) as Node, module)) return this.member(node);
        const mark = markMethods(node.static ? "this" : "this.prototype", [node], module);
        return [this.member(node), mark === undefined ? "" : js` static { ${mark}; }`];
      }
      case "ObjectExpression": {
        const object = this.splice(node);
        return markMethods(object, node.properties, module) ?? object;
      }
      default:
        return this.splice(node);
    }
  }

  /** A `return`, `break` or `continue` that leaves the copied code. */
  private jump(node: Node): Code | undefined {
    const { machine, module } = this;
    if (machine !== undefined && node.type === "ReturnStatement") {
      return machine.return(node.argument === null ? undefined : this.copy(node.argument));
    }
    const labels = machine?.jumps.get(module.survey.jumpTargets.get(node) as Node);
    return labels && machine?.jump(node.type === "BreakStatement" ? labels.break : (labels.continue as Label));
  }

  private name(node: Node): Code {
    const { scopes, variables } = this.module;
    const reference = scopes.references.get(node);
    const binding = reference?.binding;
    if (reference === undefined || binding === undefined || !variables.isPlaced(binding)) return node;
    const [parent, child] = scopes.placeOf(node);
    if (!isInBody(node, binding.scope.owner) || (isFunction(parent) && parent.id === node)) return node;
    const isCalled = child === Reflect.get(parent, parent.type === "CallExpression" ? "callee" : "tag");
    const access = [at(node), variables.access(reference)];
    // A method call would pass the scope's object as `this`.
    return isCalled && variables.isBoxed(binding) ? js`(0, ${access})` : access;
  }

  /** Whether a shorthand property needs its key, as its value may no longer be that name. */
  private spellsOut(value: Node): boolean {
    const { scopes, variables, replacements } = this.module;
    return replacements.has(value) || variables.isPlaced(scopes.bindingOf("left" in value ? value.left : value));
  }

  /** A `var` belongs to the whole coroutine, and so only its assignments stay. */
  private declaration(node: NodeOf<"VariableDeclaration">): Code {
    const { scopes, text } = this.module;
    if (this.machine === undefined || node.kind !== "var") return this.splice(node);
    if (Reflect.get(scopes.parents.get(node) as Node, "left") === node) return this.target(node.declarations[0].id);
    const assignments = node.declarations.map(({ id, init }) =>
      init ? js`(${this.target(id)} = ${this.copy(init)})` : "void 0",
    );
    return [at(node), join(assignments), text[node.end - 1] === ";" ? ";" : ""];
  }

  private member(node: Node): Code {
    if (!isCompiledMethod(node, this.module)) return this.splice(node);
    return this.splice(node, node, this.starFrom(node.decorators?.at(-1)?.end ?? node.start));
  }

  private definition(node: Node & { id?: Node | null }): Code {
    const { module } = this;
    const isCompiled = module.isCompiled(node);
    const isMethod = isCompiledMethod(module.scopes.parents.get(node) as Node, module);
    if (isCompiled) module.replacements.set((node as FunctionNode).body, module.compileBody(node as FunctionNode));
    const code = new Copier(module).splice(node, node, isCompiled && !isMethod ? this.starFrom(node.start) : -1);
    if (isMethod || node.type === "FunctionDeclaration") return code;

    const isMarked = isCompiled && escapes(node, module);
    const variable = namingVariable(node, module.scopes);
    const losesName =
      !node.id && (isMarked || (variable && module.variables.isRenamed(module.scopes.bindingOf(variable))));
    const name = losesName ? JSON.stringify(inferredName(node, module.scopes)) : undefined;
    const named = name === undefined ? code : js`({ ${name}: ${code} }[${name}])`;
    if (!isMarked) return named;
    const marked = js`@rouse.markGenerator(${named})`;
    // A bundler would keep an argument that reads a member.
    return js`(/* #__PURE__ */ ${name === undefined ? marked : js`(() => ${marked})()`})`;
  }

  private starFrom(offset: number): number {
    COMMENT_OR_STAR.lastIndex = offset;
    while (COMMENT_OR_STAR.exec(this.module.text)?.[0] !== "*");
    return COMMENT_OR_STAR.lastIndex - 1;
  }
}

function isLoopHead(node: Node, parent: Node): boolean {
  return isLoop(parent) && Reflect.get(parent, "body") !== node;
}

/** Whether it has to stay ahead of the statements of its list, as "use client" or the test of a case does. */
function isPreamble(node: Node, list: Node): boolean {
  return typeof Reflect.get(node, "directive") === "string" || Reflect.get(list, "test") === node;
}

/** The parameters stay with the function that makes the frame. */
function isInBody(node: Node, owner: Node): boolean {
  return isFunction(owner) && node.start >= (owner.body as Node).start;
}
