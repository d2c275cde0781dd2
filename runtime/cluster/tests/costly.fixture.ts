// Small messages that ask for much memory or time. Each is read, and then written again, as a worker does for its pool.
import { Tag } from "../../../src/shared/codec/format.js";
import { Messages } from "../messages.js";

type Bytes = (number | Bytes)[];
const count = (n: number): number[] => (n > 127 ? [(n % 128) + 128, ...count(Math.floor(n / 128))] : [n]);
const text = (string: string): Bytes => [Tag.CodeUnits, count(string.length), [...Buffer.from(string)]];
const list = (length: number, item: (i: number) => Bytes): Bytes => [
  Tag.Array,
  count(length),
  Array.from({ length }, (_, i) => item(i)),
];
/** An array that holds one array twice, and so on. As text it has 2^depth parts. `first` is its number. */
const doubled = (depth: number, first: number): Bytes =>
  depth === 0 ? [Tag.Array, 1, Tag.True] : [Tag.Array, 2, doubled(depth - 1, first + 1), Tag.Seen, count(first + 1)];

const cases: Record<string, () => Bytes> = {
  longList: () => [Tag.Array, count(2 ** 40)],
  longString: () => [Tag.CodeUnits, count(2 ** 29)],
  longBuffer: () => [Tag.ArrayBuffer, count(2 ** 31)],
  viewOfANumber: () => [Tag.View, 4, Tag.Count, 2, Tag.Count, count(2 ** 31), Tag.Count, 0, Tag.Count, 0],
  deep: () => Array(200_000).fill([Tag.Array, 1]),
  oldKeys: () =>
    list(10_000, (i) =>
      i < 9 ? [Tag.Object, 1, text(`k${i}`.repeat(20_000)), Tag.Null] : [Tag.SameKeys, i % 9, Tag.Null],
    ),
  twoLengths: () => list(100, () => [Tag.KeyedArray, 0, 1, text("length"), Tag.Count, count(3e7)]),
  doubledSource: () => [Tag.RegExp, 2, doubled(60, 1), text("")],
  slowPattern: () => [Tag.RegExp, 2, text("\\p{RGI_Emoji}".repeat(300)), text("v")],
  collidingKeys: () => [Tag.Set, list(38_000, (i) => [Tag.BigInt, text(`${BigInt(i) << 64n}`)]).slice(1)],
  bareErrors: () => list(50_000, () => [Tag.Error, 18, text("Error"), text(""), Tag.Undefined]),
  doubledMessage: () => [
    Tag.Error,
    18,
    text("Error"),
    text(""),
    Tag.False,
    text("message"),
    doubled(60, 1),
    Tag.Undefined,
  ],
  emptyArrays: () => list(50_000, () => [Tag.KeyedArray, count(3e7), 0]),
  farIndices: () =>
    list(100_000, (i) => (i === 0 ? [Tag.Object, 1, text("1000"), Tag.Null] : [Tag.SameKeys, 0, Tag.Null])),
  longBigInt: () => [Tag.BigInt, text("7".repeat(200_000))],
};

const messages = new Messages(() => 2 ** 21, []);

function outcomeOf(bytes: Bytes): string {
  let value: unknown;
  try {
    value = messages.readTopic(Uint8Array.from([0x52, 1, 3, ...(bytes as number[]).flat(Infinity)]));
  } catch {
    return "refused";
  }
  messages.writeTopic(value);
  return "read";
}

console.log(JSON.stringify(Object.fromEntries(Object.entries(cases).map(([name, make]) => [name, outcomeOf(make())]))));
