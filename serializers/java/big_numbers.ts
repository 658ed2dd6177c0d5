import { Buffer } from "node:buffer";
import * as BigDecimal from "effect/BigDecimal";
import { errorAt, MAX_DIGITS } from "../limits.ts";
import { type ExactNumber, exactNumber, formatDecimal } from "../numbers.ts";
import type { JavaObject, Reducer } from "./model.ts";

/** Leaves room for a sign, a point and an exponent. */
const MAX_MAGNITUDE_BYTES = Math.floor((MAX_DIGITS - 16) / Math.log10(256));
/** So many bytes hold under 16 digits, which a double keeps. */
const SMALL_MAGNITUDE_BYTES = 6;
const EXACT_POWERS_OF_TEN = Array.from({ length: 23 }, (_, power) => Number(`1e${power}`));

/** A java.math.BigInteger, with its point moved left by `scale` digits. */
export function scaledInteger(integer: JavaObject, scale: number, reducer: Reducer): ExactNumber {
  const sign = integer.integer("signum");
  const magnitude = integer.object("magnitude").block ?? integer.fail("has no magnitude");
  const length = magnitude.end - magnitude.start;
  if (length > MAX_MAGNITUDE_BYTES) {
    throw errorAt(integer.offset, `A number is longer than the limit of ${MAX_DIGITS} digits`);
  }
  let near = 0;
  for (let at = magnitude.start; at < magnitude.end; at++) near = near * 256 + magnitude.bytes[at];
  if (Math.abs(sign) !== Math.sign(near) || scale !== (scale | 0)) integer.fail("has a wrong sign or scale");
  if (near === 0) return 0;
  if (length <= SMALL_MAGNITUDE_BYTES && scale >= 0 && scale < EXACT_POWERS_OF_TEN.length) {
    return sign * near / EXACT_POWERS_OF_TEN[scale];
  }
  reducer.spend(length, integer);
  const unscaled = BigInt(sign) * BigInt(`0x${Buffer.from(magnitude.copy()).toString("hex")}`);
  return exactNumber(formatDecimal(BigDecimal.make(unscaled, scale)));
}

const HEX = Array.from({ length: 256 }, (_, byte) => byte.toString(16).padStart(2, "0"));
const scratch = new DataView(new ArrayBuffer(16));

/** A java.util.UUID as its usual text. */
export function uuidText(uuid: JavaObject): string {
  scratch.setBigInt64(0, longOf(uuid, uuid.field("mostSigBits")));
  scratch.setBigInt64(8, longOf(uuid, uuid.field("leastSigBits")));
  let text = "";
  for (let index = 0; index < 16; index++) {
    if (index >= 4 && index <= 10 && index % 2 === 0) text += "-";
    text += HEX[scratch.getUint8(index)];
  }
  return text;
}

/** A long that `owner` holds. */
export function longOf(owner: JavaObject, value: unknown): bigint {
  if (typeof value === "bigint") return value;
  return Number.isInteger(value) ? BigInt(value as number) : owner.fail("lacks a whole number");
}
