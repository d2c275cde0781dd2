/**
 * Whether this is workerd or the edge runtime of Next.js. A bundle for those may have either host, so the answer has to
 * come from the globals.
 */
export function isEdge(): boolean {
  return "WebSocketPair" in globalThis || "EdgeRuntime" in globalThis;
}
