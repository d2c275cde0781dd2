// Compiles modules as Node loads them. Another loader, such as tsx, may come before this one or after it.

import { readFileSync } from "node:fs";
import type { LoadFnOutput, LoadHook } from "node:module";
import { fileURLToPath } from "node:url";
import { fileCompiler, isInProject, isNamed } from "./files.js";
import type { CompiledMap } from "./print.js";

const MAP_COMMENT = /\/\/# sourceMappingURL=(\S+)\s*$/;

const compileFile = fileCompiler({}, "register");

/** c8 and Node's test runner set this. They would count the branches of the generated code as the user's. */
const measuresCoverage = Boolean(process.env.NODE_V8_COVERAGE);

/** What the next loader has given, with its coroutines compiled. */
export function compileLoaded(url: string, loaded: LoadFnOutput): LoadFnOutput {
  if (!url.startsWith("file:") || !loaded.format?.startsWith("module") || !loaded.source) return loaded;
  const path = fileURLToPath(url);
  if (measuresCoverage || !(isInProject(path) || isNamed(path))) return loaded;
  const text = typeof loaded.source === "string" ? loaded.source : new TextDecoder().decode(loaded.source);
  const earlierMap = sourceMapOf(url, text);
  const source = text.replace(MAP_COMMENT, "");
  const compiled = compileFile({ path, source, origins: earlierMap?.sources, sourceMap: () => earlierMap }, false);
  if (compiled === undefined) return loaded;
  const map = Buffer.from(JSON.stringify(compiled.map)).toString("base64");
  // In two parts, or tools would take this line for the comment itself.
  return { ...loaded, source: `${compiled.code}\n//# source${"MappingURL"}=data:application/json;base64,${map}\n` };
}

function sourceMapOf(url: string, text: string): CompiledMap | undefined {
  const link = MAP_COMMENT.exec(text)?.[1];
  if (link === undefined) return undefined;
  try {
    const isInline = link.startsWith("data:");
    const base = isInline ? url : new URL(link, url);
    const map = JSON.parse(String(isInline ? Buffer.from(link.split(",")[1], "base64") : readFileSync(base as URL)));
    const locate = (source: string): string =>
      /^([a-z]:)?[/\\]/i.test(source) ? source : fileURLToPath(new URL((map.sourceRoot ?? "") + source, base));
    return { ...map, sourceRoot: undefined, sources: map.sources.map(locate) };
  } catch {
    // Node, too, does without a map that it cannot read.
    return undefined;
  }
}

/** The hook, for a Node that runs hooks on a thread of their own. */
export const load: LoadHook = async (url, context, nextLoad) => compileLoaded(url, await nextLoad(url, context));
