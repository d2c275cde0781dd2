// Runs the passes over one module: scopes.ts, survey.ts, then copy.ts, which calls on frames.ts for each coroutine, and
// print.ts.

import { type Code, js } from "./code.js";
import { Copier } from "./copy.js";
import { writeFrame } from "./frames.js";
import type { Module } from "./module.js";
import { peer } from "./peers.js";
import { type CompiledMap, SourceFile } from "./print.js";
import { Scopes } from "./scopes.js";
import { type Coroutine, Survey } from "./survey.js";
import type { Node, NodeOf } from "./syntax.js";
import { Variables } from "./variables.js";

/** A generator function that was left as it is. */
export interface Skipped {
  /** Where the reason is, as `file:line:column`. */
  place: string;
  name: string;
  reason: string;
}

/** What `compile` makes of a module. */
export interface Compiled {
  code: string;
  /** Missing if nothing was compiled, and `code` is the source. */
  map: CompiledMap | undefined;
  /** How many coroutines were compiled. */
  count: number;
  skipped: Skipped[];
}

/**
 * Compiles the coroutines of an ES module. The end of `fileName` says whether it is TypeScript, whose types stay in the
 * output. If another tool has made `source`, give its source map too. Throws a `SyntaxError` with the file and the line.
 */
export function compile(source: string, fileName: string, sourceMap?: CompiledMap, isBundled = true): Compiled {
  const file = new SourceFile(source, fileName, sourceMap);
  const program = parse(file);
  try {
    return runPasses(file, program, isBundled);
  } catch (error) {
    // The passes are recursive.
    if (!(error instanceof RangeError)) throw error;
    const skipped = [{ place: placeOf(file, 0), name: "the file", reason: "its code is nested too deep" }];
    return { code: source, map: undefined, count: 0, skipped };
  }
}

function runPasses(file: SourceFile, program: NodeOf<"Program">, isBundled: boolean): Compiled {
  const source = file.text;
  const scopes = new Scopes(program);
  const survey = new Survey(program, scopes, source, isBundled);
  const skipped = [...survey.coroutines.values()].flatMap(({ name, obstacle }) =>
    obstacle === undefined ? [] : { place: placeOf(file, obstacle.node.start), name, reason: obstacle.reason },
  );
  const count = survey.coroutines.size - skipped.length;
  if (count === 0) return { code: source, map: undefined, count, skipped };

  const definitions: Code[] = [];
  const ids = new Map([...survey.coroutines.keys()].map((node, index) => [node, index + 1]));
  const idOf = (node: Node): number => ids.get(node) as number;
  const module: Module = {
    idOf,
    text: source,
    scopes,
    survey,
    variables: new Variables(scopes),
    replacements: new Map(),
    receivers: new Map(),
    isCompiled: (node) => survey.coroutines.has(node as Node) && !survey.coroutines.get(node as Node)?.obstacle,
    compileBody(node) {
      const id = idOf(node);
      const { definition, body } = writeFrame(survey.coroutines.get(node) as Coroutine, id, module, file);
      definitions.push(definition);
      return body;
    },
  };
  const prelude = js`import * as @rouse from "rouse/compile/runtime"; `;
  const copy = new Copier(module).splice(program, { start: 0, end: source.length }, -1, prelude);
  return { ...file.print([copy, definitions]), count, skipped };
}

function parse(file: SourceFile): NodeOf<"Program"> {
  const extension = /\.[cm]?([jt]sx?)$/.exec(file.name)?.[1] ?? "js";
  // Some projects have JSX in files that end in .js.
  const lang = extension === "js" ? "jsx" : (extension as "ts");
  const options = { lang, sourceType: "module", preserveParens: true, showSemanticErrors: true } as const;
  const { program, errors } = peer("oxc-parser").parseSync(file.name, file.text, options);
  const error = errors.find(({ severity }) => severity === "Error");
  if (error !== undefined) throw new SyntaxError(`${placeOf(file, error.labels.at(-1)?.start ?? 0)}: ${error.message}`);
  return program;
}

function placeOf(source: SourceFile, offset: number): string {
  const { file, line, column } = source.positionOf(offset);
  return `${file}:${line + 1}:${column + 1}`;
}
