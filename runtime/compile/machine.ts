// A coroutine's state machine, as it is being written: one `switch` with a case for each place that can be jumped to.
//
//   @at     the case to run next. Cases are even, and a wait that has just begun is its case plus one
//   @in     what it waits for
//   @v      a result, an error or a value to return
//   @mode   how a `finally` block is entered: a `Resume`, or above those the number of a jump that passes through it
//   @try    the case that handles an error in the present one, or 0
//
// `break @run` suspends.

import { at, type Code, forEachPiece, join, js, PREFIX, type Span, Variable } from "./code.js";
import { Lifetimes } from "./lifetimes.js";
import { At, Resume } from "./runtime/protocol.js";
import type { Node } from "./syntax.js";

/** A case, and how many `finally` blocks are around it. */
export interface Label {
  readonly id: number;
  readonly depth: number;
}

/** A `finally` block, with the jumps that have to pass through it. */
interface Finalizer {
  readonly entry: Label;
  readonly exits: Map<Label, number>;
}

interface Case {
  readonly id: number;
  readonly handler: number;
  readonly conditions: readonly Code[];
  readonly statements: Code[];
}

/** For a future whose first poll always suspends: `$suspend` begins the wait. */
export interface Shortcut {
  /** In a loop, the frame keeps one such future for all its waits. This names the function that makes it. */
  readonly spare: string | undefined;
}

const FIRST_EXIT = Resume.Return + 1;

/** The cases and the variables of one coroutine. */
export class Machine {
  /** Where `break` and `continue` lead, for each statement that has been taken apart. */
  readonly jumps = new Map<Node, { break: Label; continue?: Label }>();
  /** For the case of each wait: its `yield*`, and the innermost `finally` block around it. */
  readonly waits = new Map<number, { node: Span; finalizer: Label | undefined }>();
  readonly lifetimes = new Lifetimes();
  hasHandlers = false;
  /** The functions whose futures the frame keeps. */
  readonly spares = new Set<string>();
  private readonly cases: Case[] = [{ id: At.Start, handler: 0, conditions: [], statements: [] }];
  private readonly finalizers: Finalizer[] = [];
  private conditions: readonly Code[] = [];
  private labels: number = At.Start;
  private temporaries = 0;
  private handler = 0;

  constructor(
    /** What its code calls the frame. */
    private readonly frame: Code,
  ) {}

  label(): Label {
    this.labels += 2;
    return { id: this.labels, depth: this.finalizers.length };
  }

  temporary(): Variable {
    return new Variable(`${PREFIX}t${++this.temporaries}`, this);
  }

  /** Begins the case of `label`. */
  mark(label: Label): void {
    this.lifetimes.mark(label.id);
    this.cases.push({ id: label.id, handler: this.handler, conditions: this.conditions, statements: [] });
  }

  /** Adds a statement, which belongs to `node`. Each closure in it gets the scopes and constants as they are at this moment. */
  emit(node: Span, statement: Code): void {
    const aliases = new Set<Variable>();
    forEachPiece(statement, (piece) => {
      if (!(piece instanceof Variable) || piece.owner !== this) return;
      if (piece.aliasOf !== undefined) aliases.add(piece);
      this.lifetimes.mention(piece.aliasOf ?? piece);
    });
    const declared = [...aliases].map((alias) => js`const ${alias} = ${alias.aliasOf as Variable}; `);
    this.cases.at(-1)?.statements.push([at(node), aliases.size === 0 ? statement : js`{ ${declared}${statement} }`]);
  }

  /** Evaluates `value` now, for later. */
  keep(node: Span, value: Code): Variable {
    const temporary = this.temporary();
    // The comma keeps a function from taking the variable's name.
    this.emit(node, js`${temporary} = (0, ${value});`);
    return temporary;
  }

  /** A statement that goes to `label`, through the `finally` blocks on the way. */
  jump(label: Label): Code {
    const finalizer = this.finalizers.at(-1);
    if (finalizer === undefined || this.finalizers.length <= label.depth) {
      this.lifetimes.jump(label.id);
      return js`{ @at = ${label.id}; continue @run; }`;
    }
    const mode = finalizer.exits.get(label) ?? FIRST_EXIT + finalizer.exits.size;
    finalizer.exits.set(label, mode);
    return js`{ @mode = ${mode}; @at = ${finalizer.entry.id}; continue @run; }`;
  }

  /** A statement that returns `value`, through all `finally` blocks. */
  return(value?: Code): Code {
    const finalizer = this.finalizers.at(-1);
    if (finalizer === undefined) return value === undefined ? "return;" : js`return ${this.frame}.$finish((${value}));`;
    return js`{ @v = (0, ${value ?? "void 0"}); @mode = ${Resume.Return}; @at = ${finalizer.entry.id}; continue @run; }`;
  }

  /** Goes to `label` if `condition` holds, or without one always. */
  goto(node: Span, label: Label, condition?: Code): void {
    this.emit(node, condition === undefined ? this.jump(label) : js`if (${condition}) ${this.jump(label)}`);
  }

  /**
   * `yield* awaited`, whose result is then in @v. Each wait has its own copy of these calls, so that the engine learns
   * the class that this one meets, and inlines its poll.
   */
  wait(node: Span, awaited: Code, shortcut?: Shortcut): void {
    const resume = this.label();
    this.waits.set(resume.id, { node, finalizer: this.finalizers.at(-1)?.entry });
    let future = js`(@in = (0, ${awaited}))`;
    if (shortcut !== undefined) {
      // The frame's constructor would keep the import alive for a bundler that removes this wait.
      const spare = this.conditions.length === 0 ? shortcut.spare : undefined;
      const suspend = js`@in = @v; @v = @rouse.Pending; @at = ${resume.id + 1}; break @run;`;
      const begins =
        spare === undefined ? js`${future}${at(node)}.$suspend?.` : js`${this.frame}.$spare_${spare}?.$suspend`;
      this.emit(node, js`if ((@v = ${begins}(@ctx, @limit)) !== void 0) { ${suspend} }`);
      if (spare === undefined) future = js`@in`;
      else this.spares.add(spare);
    }
    const begin = js`${at(node)}?.$await?.(@ctx, @limit) ?? @rouse.delegate(@in, @limit)`;
    this.emit(node, js`@in = ${future}${begin}; @at = ${resume.id + 1};`);
    this.mark(resume);
    // V8 would give every plain `@in.poll` of a function the same record of classes.
    this.emit(node, js`if (${this.frame}.$waits(@v = (@v = @in).poll(@ctx), @in.$at, @at)) break @run;`);
  }

  /** Has each case of `body` test `conditions` again, so that a bundler which knows one to be false removes them all. */
  under(conditions: Code[], body: () => void): void {
    if (conditions.length === 0) return body();
    const outer = this.conditions;
    this.conditions = [...outer, ...conditions];
    this.mark(this.label());
    body();
    this.conditions = outer;
    this.mark(this.label());
  }

  /** `try { body } catch { recover }`, where the error is in @v. */
  tryCatch(node: Span, body: () => void, recover: () => void): void {
    const [entry, end] = [this.label(), this.label()];
    this.guard(entry, body);
    this.goto(node, end);
    this.mark(entry);
    recover();
    this.mark(end);
  }

  /** `try { body } finally { cleanUp }`, which is told how the body was left, and with what. */
  tryFinally(node: Span, body: () => void, cleanUp: (mode: Variable, value: Variable) => void): void {
    const finalizer: Finalizer = { entry: this.label(), exits: new Map() };
    this.finalizers.push(finalizer);
    this.guard(finalizer.entry, body);
    this.finalizers.pop();
    this.emit(node, js`@mode = ${Resume.Next};`);
    this.mark(finalizer.entry);
    const [mode, value] = [this.temporary(), this.temporary()];
    this.emit(node, js`${mode} = @mode; ${value} = @v;`);
    cleanUp(mode, value);
    this.emit(node, js`if (${mode} === ${Resume.Throw}) throw ${value};`);
    this.emit(node, js`if (${mode} === ${Resume.Return}) ${this.return(value)}`);
    for (const [label, exit] of finalizer.exits) this.goto(node, label, js`${mode} === ${exit}`);
  }

  private guard(handler: Label, body: () => void): void {
    const outer = this.handler;
    this.hasHandlers = true;
    this.handler = handler.id;
    this.mark(this.label());
    body();
    this.handler = outer;
  }

  /** The loop that runs the cases. It returns or throws when the coroutine ends, and is left when that suspends. */
  print(node: Span): Code {
    const cases = this.cases.map(({ id, handler, conditions, statements }) => {
      const body = join(statements, "\n");
      const tested =
        conditions.length === 0
          ? body
          : js`if (${join(conditions, " && ")}) {\n${body}\n} else throw @rouse.changedError();`;
      return js`case ${id}: ${this.hasHandlers ? js`@try = ${handler}; ` : ""}${tested}`;
    });
    const dispatch = js`switch (@at) {\n${join(cases, "\n")}\n${at(node)}default: return;\n}`;
    if (!this.hasHandlers) return js`@run: for (;;) ${dispatch}`;
    return js`@run: for (let @try = 0;;) try { ${dispatch} } catch (@error) {
if (@try === 0) throw @error;
@at = @try; @mode = ${Resume.Throw}; @v = @error;
}`;
  }
}
