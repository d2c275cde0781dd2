import { isImmutable } from "../../../src/shared/codec/encode.js";

const transferLists = /* @__PURE__ */ new WeakMap<object, readonly object[]>();

/**
 * Marks what a job returns, so that the listed buffers are moved instead of copied: `return transfer(image, [buffer])`.
 */
export function transfer<T extends object>(value: T, transferables: readonly object[]): T {
  if (isImmutable(value) || !Array.isArray(transferables)) {
    throw new TypeError("transfer takes the object to return and an array, as in transfer(bytes, [bytes.buffer]).");
  }
  transferLists.set(value, transferables);
  return value;
}

/** What `transfer` has marked `value` with. The mark counts once. */
export function takeTransfers(value: object): readonly object[] | undefined {
  const list = transferLists.get(value);
  transferLists.delete(value);
  return list;
}
