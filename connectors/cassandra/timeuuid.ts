import { Buffer } from "node:buffer";

const MS_FROM_1582_TO_1970 = 12_219_292_800_000;

/** The epoch milliseconds of a version 1 UUID. */
export function timeOf(uuid: Uint8Array): number {
  const high = (uuid[6] & 0x0f) << 24 | uuid[7] << 16 | uuid[4] << 8 | uuid[5];
  const low = (uuid[0] << 24 | uuid[1] << 16 | uuid[2] << 8 | uuid[3]) >>> 0;
  // The 60 bits of ticks do not fit a double, so they are divided in two steps.
  const whole = Math.floor(high / 10_000) * 2 ** 32;
  return whole + Math.floor(((high % 10_000) * 2 ** 32 + low) / 10_000) - MS_FROM_1582_TO_1970;
}

/** A UUID's usual text. */
export function uuidText(uuid: Uint8Array): string {
  return Buffer.from(uuid).toString("hex").replace(/^(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-");
}
