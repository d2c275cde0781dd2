// The entry point "rouse/compile/register", for `node --import`. Workers inherit that flag.

import nodeModule, { type LoadFnOutput } from "node:module";
import { compileLoaded } from "./hooks.js";

type SyncLoad = (
  url: string,
  context: object,
  nextLoad: (url: string, context: object) => LoadFnOutput,
) => LoadFnOutput;

const { registerHooks } = nodeModule as { registerHooks?: (hooks: { load: SyncLoad }) => void };

process.setSourceMapsEnabled(true);
if (registerHooks === undefined) nodeModule.register("./compile-hooks.js", import.meta.url);
else registerHooks({ load: (url, context, nextLoad) => compileLoaded(url, nextLoad(url, context)) });
