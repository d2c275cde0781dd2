// The compiler's output is a tree of pieces: new text, and parts of the source, which keep their place in the map.

/** The source from `start` up to `end`. If that is empty, it only says where the new text after it belongs. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

/** A variable of a frame. The machine that owns it learns from its mentions whether it lives across a wait. */
export class Variable {
  constructor(
    readonly name: string,
    readonly owner: object,
    /** For the name by which closures know a scope's object or a constant: the variable that holds it. */
    readonly aliasOf?: Variable,
  ) {}
}

/** A piece of output. */
export type Code = string | Span | Variable | readonly Code[];

/** Begins each name that the compiler makes up, until the printer has chosen a prefix that the source does not use. */
export const PREFIX = "\0";

/** Writes code, in which `@name` is a name of the compiler's. */
export function js(texts: TemplateStringsArray, ...parts: (Code | number)[]): Code {
  return texts.flatMap((text, i) => {
    const part = parts[i] ?? "";
    return [text.replaceAll("@", PREFIX), typeof part === "number" ? String(part) : part];
  });
}

/** Says that the new text after it belongs to `node`. */
export const at = ({ start }: Span): Span => ({ start, end: start });

/** Puts `separator` between the items. */
export function join(items: readonly Code[], separator = ", "): Code {
  return items.flatMap((item, i) => (i === 0 ? [item] : [separator, item]));
}

/** Calls `visit` with each piece, in order. */
export function forEachPiece(code: Code, visit: (piece: string | Span | Variable) => void): void {
  if (Array.isArray(code)) for (const part of code) forEachPiece(part, visit);
  else visit(code as string | Span | Variable);
}
