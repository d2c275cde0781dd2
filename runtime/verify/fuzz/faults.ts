// Mistakes planted in the compiler, each of which the fuzzer must catch.
import type { Substitution } from "../plant.js";

const fault = (name: string, file: string, find: string, replace: string): Substitution => ({
  name,
  file: `runtime/compile/${file}.js`,
  find,
  replace,
});

// biome-ignore-start lint/suspicious/noTemplateCurlyInString: these quote the compiler's own templates.
export const faults: Substitution[] = [
  fault("finally-skipped-by-jump", "machine", "this.finalizers.length <= label.depth", "true"),
  fault(
    "drop-skips-finally",
    "machine",
    "finalizer: this.finalizers.at(-1)?.entry",
    "finalizer: this.finalizers[0]?.entry",
  ),
  fault("handler-outlasts-try", "machine", "this.handler = outer;", ""),
  fault("variable-not-kept", "lifetimes", "to = Math.max(to, loop.to);", ";"),
  fault("loop-variable-shared", "variables", "js `${box.variable} = { ...${box.variable} };`", "js `;`"),
  fault("shadowing-ignored", "variables", "taken.has(name) ?", "false ?"),
  fault("early-use-unchecked", "variables", "node.start < binding.from ||", ""),
  fault("operand-evaluated-late", "expressions", "index < last ?", "false ?"),
  fault("compound-reads-late", "expressions", "this.machine.keep(node, target)", "target"),
  fault("iterator-left-open", "statements", "js `${loop}.close(${mode});`", "js `;`"),
  fault("function-loses-name", "copy", "const losesName = !node.id &&", "const losesName = false &&"),
  fault("semicolon-not-added", "copy", '? code : [code, ";"]', "? code : code"),
];
// biome-ignore-end lint/suspicious/noTemplateCurlyInString: these quote the compiler's own templates.
