// The last pass: turns the pieces into text and a source map.

import { SourceMap, type SourceMapPayload } from "node:module";
import { type Code, forEachPiece, PREFIX, Variable } from "./code.js";
import { peer } from "./peers.js";

/** A source map, version 3. */
export interface CompiledMap {
  version: 3;
  sources: string[];
  sourcesContent?: string[];
  sourceRoot?: string;
  names: string[];
  mappings: string;
}

/** A place in what the user wrote, counted from 0. */
export interface Position {
  file: string;
  line: number;
  column: number;
}

const LINE_BREAK = /\r\n?|[\n\u2028\u2029]/g;
/** A debugger may stop, and a stack trace may point, at any of these. */
const TOKEN = /[\w$]+|\S/g;

/** The text that is compiled. If another tool has made it, positions are those in that tool's own source. */
export class SourceFile {
  private readonly lineStarts: number[];
  private readonly earlier: SourceMap | undefined;

  constructor(
    readonly text: string,
    readonly name: string,
    private readonly earlierMap: CompiledMap | undefined,
  ) {
    this.lineStarts = [0, ...Array.from(text.matchAll(LINE_BREAK), (match) => match.index + match[0].length)];
    this.earlier = earlierMap && new SourceMap(earlierMap as SourceMapPayload);
  }

  positionOf(offset: number): Position {
    const { lineStarts } = this;
    let line = 0;
    for (let end = lineStarts.length; end - line > 1; ) {
      const middle = (line + end) >>> 1;
      if (lineStarts[middle] <= offset) line = middle;
      else end = middle;
    }
    const column = offset - lineStarts[line];
    const entry = this.earlier?.findEntry(line, column);
    if (entry === undefined || !("originalSource" in entry)) return { file: this.name, line, column };
    return { file: entry.originalSource, line: entry.originalLine, column: entry.originalColumn };
  }

  print(code: Code): { code: string; map: CompiledMap } {
    const { sources, sourcesContent, sourceRoot } = this.earlierMap ?? {
      sources: [this.name],
      sourcesContent: [this.text],
    };
    const prefix = unusedPrefix(this.text);
    const output: string[] = [];
    const lines: [number, number, number, number][][] = [[]];
    let column = 0;
    const write = (text: string): void => {
      output.push(text);
      const parts = text.split(LINE_BREAK);
      for (let i = 1; i < parts.length; i++) lines.push([]);
      column = (parts.length > 1 ? 0 : column) + parts[parts.length - 1].length;
    };
    const mapTo = (offset: number): void => {
      const position = this.positionOf(offset);
      const [segments, source] = [lines[lines.length - 1], sources.indexOf(position.file)];
      if (segments.at(-1)?.[0] === column) segments.pop();
      if (source >= 0) segments.push([column, source, position.line, position.column]);
    };
    forEachPiece(code, (piece) => {
      if (typeof piece === "string" || piece instanceof Variable) {
        write((typeof piece === "string" ? piece : piece.name).replaceAll(PREFIX, () => prefix));
      } else if (piece.start === piece.end) mapTo(piece.start);
      else {
        let written = piece.start;
        for (const { index } of this.text.slice(piece.start, piece.end).matchAll(TOKEN)) {
          write(this.text.slice(written, piece.start + index));
          written = piece.start + index;
          mapTo(written);
        }
        write(this.text.slice(written, piece.end));
      }
    });
    const mappings = peer("@jridgewell/sourcemap-codec").encode(lines);
    return { code: output.join(""), map: { version: 3, sources, sourcesContent, sourceRoot, names: [], mappings } };
  }
}

/** One dollar sign more than the source ever has before a letter. */
function unusedPrefix(text: string): string {
  const runs = Array.from(text.matchAll(/(?<!\$)\$+(?=[a-zA-Z])/g), ([run]) => run.length);
  return "$".repeat(1 + runs.reduce((most, length) => Math.max(most, length), 0));
}
