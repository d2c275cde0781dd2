// Writes the reference page of one entry point from its declarations and their doc comments.

const SECTIONS = {
  Functions: ["Function"],
  Constants: ["Variable"],
  Classes: ["Class"],
  Interfaces: ["Interface"],
  Types: ["TypeAlias"],
};

/** A longer signature is cut at its "=", as the workings of a type help nobody to use it. */
const LONGEST_TYPE = 240;

const oneLine = (text) => text.replace(/\s+/g, " ").trim();

function signatureOf({ excerpt, kind }) {
  const text = oneLine(excerpt.text.replace(/\/\*\*.*?\*\//gs, ""))
    .replace(/^export (declare )?/, "")
    .replace(/;$/, "")
    .replace(/; }/g, " }");
  return kind === "TypeAlias" && text.length > LONGEST_TYPE ? text.slice(0, text.indexOf(" = ")) : text;
}

function commentOf({ tsdocComment }) {
  return oneLine((tsdocComment?.emitAsTsdoc() ?? "").replace(/^\s*(\/\*\*|\*\/|\*)/gm, ""));
}

/** Two backticks, as a signature may hold one. */
const code = (text) => (text.includes("`") ? `\`\` ${text} \`\`` : `\`${text}\``);

function describe(overloads) {
  const [item] = overloads;
  // API Extractor numbers a name that a global has too.
  const lines = [
    `### ${item.displayName.replace(/_\d+$/, "")}`,
    "",
    ...overloads.map((one) => `${code(signatureOf(one))}\n`),
  ];
  const comment = overloads.map(commentOf).find(Boolean);
  if (comment === undefined) throw new Error(`${item.displayName} is exported, and has no doc comment.`);
  lines.push(comment, "");
  const members = item.members.toSorted((a, b) => Number(b.kind === "Constructor") - Number(a.kind === "Constructor"));
  for (const member of members) {
    const signature = signatureOf(member);
    // Every error has one, and the runtime makes them all.
    if (/^(name: string|constructor)/.test(signature) && item.displayName.endsWith("Error")) continue;
    const text = commentOf(member);
    lines.push(`- ${code(signature)}${text && `\\\n  ${text}`}`);
  }
  return `${lines.join("\n").trim()}\n`;
}

/** The page for the entry point `specifier`, whose exports are `items` of API Extractor's model. */
export function referencePage(specifier, items) {
  const parts = [
    `# ${specifier}\n`,
    "Every export, from its declaration and doc comment. `npm run api -- --update` writes this page.\n",
  ];
  for (const [title, kinds] of Object.entries(SECTIONS)) {
    const byName = new Map();
    for (const item of items.filter(({ kind }) => kinds.includes(kind))) {
      byName.set(item.displayName, [...(byName.get(item.displayName) ?? []), item]);
    }
    if (byName.size > 0) parts.push(`## ${title}\n`, ...[...byName.values()].map(describe));
  }
  return parts.join("\n");
}
