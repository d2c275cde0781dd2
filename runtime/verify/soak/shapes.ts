// Trees and values that follow from a seed, so that the main thread can tell what a worker must answer.

import { seededRandom } from "../../testing/random-queue.js";

/** The seeds of a node's children. */
export function childrenOf(seed: number, depth: number): number[] {
  const random = seededRandom(seed);
  return Array.from({ length: depth === 0 ? 0 : 1 + Math.floor(random() * 3) }, () => Math.floor(random() * 2 ** 31));
}

/** A hash that depends on the order of its parts. */
export const fold = (hash: number, part: number): number => (Math.imul(hash, 31) + part) | 0;

/** The hash and the size of a tree, worked out on one thread. */
export function measureTree(seed: number, depth: number): { hash: number; nodes: number } {
  const children = childrenOf(seed, depth).map((child) => measureTree(child, depth - 1));
  return {
    hash: children.map(({ hash }) => hash).reduce(fold, seed),
    nodes: children.reduce((sum, { nodes }) => sum + nodes, 1),
  };
}

/** A value of about `bytes` bytes. */
export function parcel(seed: number, bytes: number) {
  return {
    text: `é${seed}`,
    map: new Map([[seed, BigInt(seed)]]),
    data: new Uint8Array(bytes).map((_, i) => seed + i),
  };
}
