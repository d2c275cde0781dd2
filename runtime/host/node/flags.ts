/** The flags that Node was started with, also in NODE_OPTIONS. A value is a word of its own, even if it came after `=`. */
export function nodeFlags(): string[] {
  const fromEnvironment = process.env.NODE_OPTIONS?.match(/("[^"]*"|\S)+/g) ?? [];
  return [...process.execArgv, ...fromEnvironment.map((word) => word.replaceAll('"', ""))].flatMap(
    (word) => /^(--[\w-]+)=(.*)/s.exec(word)?.slice(1) ?? word,
  );
}
