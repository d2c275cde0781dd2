// A coroutine's state machine, as it is being written: one `switch` with a case for each place that can be jumped to.
//
//   @at     the case to run next
//   @mode   how the machine goes on there: a `Resume`, or above those the number of a jump that passes a `finally`
//   @v      the value that goes with that: a result, an error or a value to return
//   @in     what it waits for
//   @try    the case that handles an error or a return from the present one, or 0
//
// `break @body` returns @v, and `break @run` suspends.

import { At, Resume } from "../../src/future/steps.js";
import { at, type Code, forEachPiece, join, js, PREFIX, type Span, Variable } from "./code.js";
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

const FIRST_EXIT = Resume.Return + 1;

/** The cases and the variables of one coroutine. */
export class Machine {
  /** Where `break` and `continue` lead, for each statement that has been taken apart. */
  readonly jumps = new Map<Node, { break: Label; continue?: Label }>();
  /** The `yield*` of each resume point. */
  readonly waits = new Map<number, Span>();
  /** The variables that are fields of the frame, because they are mentioned in more than one case. */
  readonly kept = new Set<Variable>();
  /** The first case to mention each variable. */
  private readonly firstCases = new Map<Variable, number>();
  private readonly lines: (Code | { label: Label; handler: number })[] = [];
  private readonly finalizers: Finalizer[] = [];
  private labels: number = At.Start;
  private temporaries = 0;
  private presentCase: number = At.Start;
  private handler = 0;
  private hasHandlers = false;

  get variables(): Variable[] {
    return [...this.firstCases.keys()];
  }

  label(): Label {
    return { id: ++this.labels, depth: this.finalizers.length };
  }

  temporary(): Variable {
    return new Variable(`${PREFIX}t${++this.temporaries}`, this);
  }

  /** Begins the case of `label`. */
  mark(label: Label): void {
    this.presentCase = label.id;
    this.lines.push({ label, handler: this.handler });
  }

  /** Adds a statement, which belongs to `node`. Each closure in it gets the scopes as they are at this moment. */
  emit(node: Span, statement: Code): void {
    const aliases = new Set<Variable>();
    forEachPiece(statement, (piece) => {
      if (!(piece instanceof Variable) || piece.owner !== this) return;
      if (piece.aliasOf !== undefined) aliases.add(piece);
      const variable = piece.aliasOf ?? piece;
      if (!this.firstCases.has(variable)) this.firstCases.set(variable, this.presentCase);
      else if (this.firstCases.get(variable) !== this.presentCase) this.kept.add(variable);
    });
    const declared = [...aliases].map((alias) => js`const ${alias} = ${alias.aliasOf as Variable}; `);
    this.lines.push([at(node), aliases.size === 0 ? statement : js`{ ${declared}${statement} }`]);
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
    if (finalizer === undefined || this.finalizers.length <= label.depth)
      return js`{ @at = ${label.id}; continue @run; }`;
    const mode = finalizer.exits.get(label) ?? FIRST_EXIT + finalizer.exits.size;
    finalizer.exits.set(label, mode);
    return js`{ @mode = ${mode}; @at = ${finalizer.entry.id}; continue @run; }`;
  }

  /** A statement that returns `value`, through all `finally` blocks. */
  return(value: Code): Code {
    return js`{ @v = (0, ${value}); break @body; }`;
  }

  /** Goes to `label` if `condition` holds, or without one always. */
  goto(node: Span, label: Label, condition?: Code): void {
    this.emit(node, condition === undefined ? this.jump(label) : js`if (${condition}) ${this.jump(label)}`);
  }

  /**
   * `yield* awaited`, whose result is then in @v. Each wait has its own copy of these calls, so that the engine learns
   * the class that this one meets, and inlines its poll.
   */
  wait(node: Span, awaited: Code): void {
    const resume = this.label();
    this.waits.set(resume.id, node);
    this.emit(node, js`@in = (${awaited})${at(node)}[Symbol.iterator]?.();`);
    this.emit(node, js`if (@in?.$step === void 0) @in = @rouse.delegate(@in); @mode = ${Resume.Next}; @v = void 0;`);
    this.mark(resume);
    this.emit(node, js`@v = @in.$step(@mode, @v); if (@in.$at !== ${At.Done}) { @at = ${resume.id}; break @run; }`);
    this.emit(node, js`if (@mode === ${Resume.Return}) break @body;`);
  }

  /** `try { body } catch { recover }`, where the error is in @v. */
  tryCatch(node: Span, body: () => void, recover: () => void): void {
    const [entry, end] = [this.label(), this.label()];
    this.guard(entry, body);
    this.goto(node, end);
    this.mark(entry);
    this.emit(node, js`if (@mode === ${Resume.Return}) break @body;`);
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
    const cases = this.lines.map((line) => {
      if (typeof line !== "object" || !("label" in line)) return ["        ", line];
      return js`      case ${line.label.id}:${this.hasHandlers ? js` @try = ${line.handler};` : ""}`;
    });
    return js`  @run: for (${this.hasHandlers ? js`let @try = 0` : ""};;) {
    try {
      @body: switch (@at) {
      case ${At.Start}:
${join(cases, "\n")}
        ${at(node)}@v = void 0;
      }
      @mode = ${Resume.Return};
    } catch (@error) { @mode = ${Resume.Throw}; @v = @error; }${this.hasHandlers ? js`\n    if (@try !== 0) { @at = @try; continue; }` : ""}
    @frame.$at = ${At.Done};
    if (@mode === ${Resume.Throw}) ${at(node)}throw @v;
    return @v;
  }`;
  }
}
