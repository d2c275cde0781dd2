// How a job's arguments and result cross threads. Each is written once and read once.
//
// Arguments go into the slot if they fit, and otherwise into a block of the owner's arena. A result goes into the slot,
// or else over the arguments in their block, or else by message. A large buffer in a result always goes by message: the
// runner copies it once and transfers that copy, so the owner has nothing to do.

import { threads } from "#threads";
import { type Allocator, ByteReader } from "../../../src/shared/codec/bytes.js";
import type { Decoder } from "../../../src/shared/codec/decode.js";
import type { Packet } from "../../../src/shared/codec/format.js";
import { Ending } from "../../../src/task/handle.js";
import { cloneError } from "../errors.js";
import type { SharedState } from "../shared/shared-state.js";
import { Field, PAYLOAD_BYTES, Place, ShortField } from "../shared/slots.js";
import { type Arena, type Block, blockBytes } from "./arena.js";
import type { BufferRegistry, RegisteredBuffer } from "./buffer-registry.js";
import { type Codec, copyBytes } from "./values.js";

/** What a thread moves values with. */
export interface Transport {
  readonly sharedState: SharedState;
  readonly codec: Codec;
  readonly arena: Arena;
  readonly bufferRegistry: BufferRegistry;
}

/** The copy of a job's arguments that its owner keeps, with the block and the shared buffers that this holds. */
export class Payload implements Allocator {
  readonly packet: Packet;
  block: Block | undefined = undefined;
  private held: RegisteredBuffer[] | undefined = undefined;
  private bufferIdsAt = 0;

  /**
   * `reserved` is how much of the slot to leave for a portable job's record. If it `postsAtOnce`, that is left to copy or
   * move the natives. Throws if `args` cannot be copied.
   */
  constructor(
    private readonly transport: Transport,
    args: unknown[],
    transfer: readonly Transferable[] | undefined,
    reserved: number,
    postsAtOnce = false,
  ) {
    try {
      const encoder = transport.codec.encoder(transfer, this).list(args);
      if (reserved > 0 && encoder.natives.length > 0) {
        throw new TypeError(
          "Every worker reads those of a portable job, so none can be transferred or be a Blob or the like.",
        );
      }
      if (encoder.buffers.length > 0) {
        this.held = encoder.buffers.map((buffer) => transport.bufferRegistry.acquire(buffer));
        this.bufferIdsAt = encoder.length;
        encoder.count(this.held.length);
        for (const { id } of this.held) encoder.count(id >>> 0);
      }
      if (this.block === undefined && encoder.length > PAYLOAD_BYTES - reserved) encoder.moveTo(encoder.length);
      const inPlace = this.block !== undefined;
      this.packet = postsAtOnce && encoder.natives.length > 0 ? encoder.toPost(inPlace) : encoder.toPacket(inPlace);
    } catch (error) {
      this.release();
      throw error;
    }
  }

  /** The encoder copies what it has written before any other block can be taken. */
  allocate(byteLength: number): Uint8Array {
    const { arena } = this.transport;
    const outgrown = this.block;
    this.block = arena.take(byteLength);
    if (outgrown !== undefined) arena.free(outgrown);
    return this.block.bytes;
  }

  writeTo(slot: number): void {
    const { slots } = this.transport.sharedState;
    const { block, packet } = this;
    slots.set(slot, Field.BufferIds, this.bufferIdsAt);
    slots.setShort(slot, ShortField.Place, packet.natives.length === 0 ? Place.Slot : Place.Natives);
    slots.set(slot, Field.Segment, block?.segment.registered.id ?? 0);
    if (block === undefined) copyBytes(packet.bytes, packet.bytes.length, slots.bytes, slots.payloadAt(slot));
    else {
      slots.set(slot, Field.BlockOffset, block.bytes.byteOffset);
      slots.setShort(slot, ShortField.BlockSizeClass, block.segment.sizeClass);
    }
  }

  release(): void {
    const { block, held, transport } = this;
    this.block = this.held = undefined;
    if (block !== undefined) transport.arena.free(block);
    if (held !== undefined) for (const buffer of held) transport.bufferRegistry.release(buffer);
  }
}

/** Owner: writes arguments that need no `Payload` if they surely fit the slot, and says whether they did. */
export function writePrimitives({ sharedState: { slots }, codec }: Transport, slot: number, args: unknown[]): boolean {
  let mostBytes = 1;
  for (const arg of args)
    mostBytes += typeof arg === "string" ? 3 + 3 * arg.length : typeof arg === "bigint" ? PAYLOAD_BYTES : 9;
  if (mostBytes > PAYLOAD_BYTES) return false;
  const encoder = codec.encoder().list(args);
  slots.set(slot, Field.BufferIds, 0);
  slots.setShort(slot, ShortField.Place, Place.Slot);
  copyBytes(encoder.bytes, encoder.length, slots.bytes, slots.payloadAt(slot));
  encoder.release();
  return true;
}

/** Runner: the job's block, unless it has none or the segment has yet to arrive. */
function blockOf({ sharedState: { slots }, bufferRegistry }: Transport, slot: number): Uint8Array | undefined {
  const segment = slots.get(slot, Field.Segment);
  if (segment === 0) return undefined;
  const start = slots.get(slot, Field.BlockOffset);
  return bufferRegistry
    .find(segment)
    ?.subarray(start, start + blockBytes(slots.getShort(slot, ShortField.BlockSizeClass)));
}

/** Runner: a reader of the arguments, unless a buffer that they need has yet to arrive. */
export function readArguments(transport: Transport, slot: number, natives: unknown[]): Decoder | undefined {
  const { slots } = transport.sharedState;
  const inSlot = slots.get(slot, Field.Segment) === 0;
  const source = inSlot ? slots.bytes : blockOf(transport, slot);
  if (source === undefined) return undefined;
  const at = inSlot ? slots.payloadAt(slot) : 0;
  const idsAt = slots.get(slot, Field.BufferIds) >>> 0;
  const buffers: SharedArrayBuffer[] = [];
  if (idsAt > 0) {
    const ids = new ByteReader(source, at + idsAt);
    for (let left = ids.count(); left > 0; left--) {
      const bytes = transport.bufferRegistry.find(ids.count() | 0);
      if (bytes === undefined) return undefined;
      buffers.push(bytes.buffer);
    }
  }
  return transport.codec.decoder(source, at, { buffers, natives });
}

/** Runner: writes a job's outcome. Returns a packet if that or its natives have to be posted, which must be at once. */
export function writeOutcome(
  transport: Transport,
  slot: number,
  outcome: unknown,
  mustPost: boolean,
): Packet | undefined {
  const { slots, isLocal } = transport.sharedState;
  const block = mustPost ? undefined : blockOf(transport, slot);
  const allocator = block && { allocate: (byteLength: number) => (byteLength <= block.length ? block : undefined) };
  const encoder = transport.codec.encodeOutcome(outcome, allocator);
  const { bytes, length } = encoder;
  let place = Place.Message;
  if (!mustPost && encoder.selfContained) {
    if (length <= PAYLOAD_BYTES) place = Place.Slot;
    else if (block !== undefined && length <= block.length) place = Place.Block;
  } else if (!mustPost && length <= PAYLOAD_BYTES && encoder.buffers.length === 0 && !isLocal && !threads.losesMessages)
    place = Place.Natives;
  slots.setShort(slot, ShortField.Place, place);
  if (place === Place.Message) return isLocal ? encoder.toPacket() : encoder.toPost();
  if (place !== Place.Block) copyBytes(bytes, length, slots.bytes, slots.payloadAt(slot));
  else if (bytes !== block) copyBytes(bytes, length, block as Uint8Array, 0);
  if (place === Place.Natives) return encoder.toPost(true);
  encoder.release();
  return undefined;
}

/** Owner: reads what `writeOutcome` has written, and what has been `posted` of the packet that it returned. */
export function readOutcome(
  { sharedState: { slots }, codec }: Transport,
  slot: number,
  payload: Payload | undefined,
  posted: Packet | unknown[] | undefined,
): unknown {
  const place = slots.getShort(slot, ShortField.Place);
  if (place === Place.Message) return codec.open(posted as Packet).value();
  if (place === Place.Block) return codec.decoder(((payload as Payload).block as Block).bytes, 0).value();
  return codec
    .decoder(slots.bytes, slots.payloadAt(slot), posted && { buffers: [], natives: posted as unknown[] })
    .value();
}

/** The error for a result, or a thrown value, that cannot be copied. */
export function outcomeCloneError(name: string, ending: Ending, cause: unknown): Error {
  return cloneError(ending === Ending.Completed ? `The result of ${name}` : `What ${name} threw`, cause);
}
