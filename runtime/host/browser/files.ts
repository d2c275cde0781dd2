/** The browser reads the file after the click, and does not say when it has. */
const KEEP_MS = 60_000;

/** Has the browser download a file. */
export async function saveText(name: string, parts: Iterable<string>): Promise<void> {
  if (typeof document === "undefined") {
    throw new Error("Only a page can save a file. In a worker, post JSON.stringify(tracer) to the page.");
  }
  const href = URL.createObjectURL(new Blob([...parts], { type: "application/json" }));
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), KEEP_MS);
}
