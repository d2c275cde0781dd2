import type { SharedBroadcast } from "rouse/shared";

export function* count(broadcast: SharedBroadcast<[number, number]>, sender: number, length: number) {
  for (let n = 0; n < length; n++) yield* broadcast.send([sender, n]);
}

export const gather = (broadcast: SharedBroadcast<[number, number]>, id: number) =>
  broadcast.subscription(id).toArray();

export function readOneAndDie(broadcast: SharedBroadcast<number>, id: number) {
  broadcast.subscription(id).recvSync();
  process.exit(1);
}
