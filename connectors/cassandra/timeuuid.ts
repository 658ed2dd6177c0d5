import { Buffer } from "node:buffer";

export const MS_FROM_1582_TO_1970 = 12_219_292_800_000;
const HEX = Array.from({ length: 256 }, (_, byte) => byte.toString(16).padStart(2, "0"));

/** The epoch milliseconds of a version 1 UUID. */
export function timeOf(uuid: Uint8Array): number {
  const high = highTicks(uuid), low = lowTicks(uuid);
  // The 60 bits of ticks do not fit a double, so they are divided in two steps.
  const whole = Math.floor(high / 10_000) * 2 ** 32;
  return whole + Math.floor(((high % 10_000) * 2 ** 32 + low) / 10_000) - MS_FROM_1582_TO_1970;
}

/** A UUID's usual text. */
export function uuidText(uuid: Uint8Array): string {
  let text = "";
  for (let index = 0; index < 16; index++) {
    text += index >= 4 && index <= 10 && index % 2 === 0 ? `-${HEX[uuid[index]]}` : HEX[uuid[index]];
  }
  return text;
}

/** The ticks of 100 ns that a version 1 UUID lies after its millisecond. */
export function tickOf(uuid: Uint8Array): number {
  return ((highTicks(uuid) % 10_000) * 2 ** 32 + lowTicks(uuid)) % 10_000;
}

/** The lowest timeuuid of a millisecond. */
export function startOf(time: number): Uint8Array {
  const ticks = (BigInt(time + MS_FROM_1582_TO_1970) * 10_000n).toString(16).padStart(15, "0");
  return Buffer.from(`${ticks.slice(7)}${ticks.slice(3, 7)}1${ticks.slice(0, 3)}${"80".repeat(8)}`, "hex");
}

/** Cassandra's order of timeuuids: by time, then by the remaining bytes as signed numbers. */
export function compareTimeUuids(a: Uint8Array, b: Uint8Array): number {
  let order = highTicks(a) - highTicks(b) || lowTicks(a) - lowTicks(b);
  for (let index = 8; order === 0 && index < 16; index++) order = (a[index] ^ 0x80) - (b[index] ^ 0x80);
  return order;
}

function highTicks(uuid: Uint8Array): number {
  return (uuid[6] & 0x0f) << 24 | uuid[7] << 16 | uuid[4] << 8 | uuid[5];
}

function lowTicks(uuid: Uint8Array): number {
  return (uuid[0] << 24 | uuid[1] << 16 | uuid[2] << 8 | uuid[3]) >>> 0;
}
