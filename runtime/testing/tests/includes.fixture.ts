import assert from "node:assert/strict";

/** Like `assert.match`, for a piece of text. */
export function assertIncludes(text: string, part: string, message = ""): void {
  assert.ok(text.includes(part), `${message}\nExpected ${JSON.stringify(part)} in:\n${text}`.trimStart());
}
