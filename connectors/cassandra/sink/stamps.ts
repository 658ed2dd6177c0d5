import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import { MS_FROM_1582_TO_1970, timeOf } from "../timeuuid.ts";

/** Gives the timeuuid of one id's event at a time in epoch milliseconds. */
export type Stamper = (sequenceNr: number, time: number) => Uint8Array;

const TICKS_PER_MS = 10_000;

/**
 * A timeuuid is part of a row's key, so the same event must always get the same one. It is also a tag query's offset,
 * so within a millisecond it must differ between ids and rise within one. The bits below the millisecond therefore
 * hold a hash of the id plus the sequence number. Changing this would double the rows of an interrupted copy.
 */
export function stamperFor(persistenceId: string): Stamper {
  const hash = createHash("sha256").update(persistenceId).digest();
  const tick = hash.readUInt32BE(0) % TICKS_PER_MS;
  const [hashHigh, hashLow] = [hash.readUInt32BE(4) >>> 7, hash.readUInt32BE(8) >>> 4];
  return (sequenceNr, time) => {
    // Sixty bits of ticks do not fit a double, so they are multiplied in two halves.
    const ms = time + MS_FROM_1582_TO_1970;
    const lowTicks = ms % 2 ** 32 * TICKS_PER_MS + tick;
    const highTicks = Math.floor(ms / 2 ** 32) * TICKS_PER_MS + Math.floor(lowTicks / 2 ** 32);
    const low = hashLow + sequenceNr % 2 ** 28;
    const high = hashHigh + Math.floor(sequenceNr / 2 ** 28) + (low >>> 28);
    const uuid = Buffer.allocUnsafe(16);
    uuid.writeUInt32BE(lowTicks >>> 0, 0);
    uuid.writeUInt16BE(highTicks & 0xffff, 4);
    uuid.writeUInt16BE(0x1000 | highTicks >>> 16, 6);
    // Seven bits to a byte: Cassandra compares these bytes as signed, and Pekko as unsigned.
    for (let index = 0; index < 4; index++) {
      uuid[11 - index] = high >>> 7 * index & 0x7f;
      uuid[15 - index] = low >>> 7 * index & 0x7f;
    }
    uuid[8] |= 0x80;
    return uuid;
  };
}

/** An event's own timeuuid if it sorts after `previous`, or else the earliest of that event's that does. */
export function stampAfter(previous: Uint8Array, own: Uint8Array, stampAt: (time: number) => Uint8Array): Uint8Array {
  if (isAfter(own, previous)) return own;
  const sameTime = stampAt(timeOf(previous));
  return isAfter(sameTime, previous) ? sameTime : stampAt(timeOf(previous) + 1);
}

const BYTES_BY_WEIGHT = [6, 7, 4, 5, 0, 1, 2, 3, 8, 9, 10, 11, 12, 13, 14, 15];

/** In Cassandra's order. */
function isAfter(a: Uint8Array, b: Uint8Array): boolean {
  const at = BYTES_BY_WEIGHT.find((index) => a[index] !== b[index]);
  if (at === undefined) return false;
  return at < 8 ? a[at] > b[at] : (a[at] ^ 0x80) > (b[at] ^ 0x80);
}
