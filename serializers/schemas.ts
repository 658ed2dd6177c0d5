import * as Schema from "effect/Schema";
import * as SchemaGetter from "effect/SchemaGetter";
import { exactInteger, fitsBits, parseDecimal, toBigInt, toDecimal } from "./numbers.ts";
import type { BigDecimal } from "effect/BigDecimal";

/** A JVM Long as a bigint, whether the payload gave a `number` or a bigint. */
export const JvmLong: Schema.Codec<bigint, number | bigint> = Schema.Union([Schema.Number, Schema.BigInt])
  .check(Schema.makeFilter((value) => fitsBits(value, 64), { expected: "an integer of at most 64 bits" }))
  .pipe(Schema.decodeTo(Schema.BigInt, {
    decode: SchemaGetter.transform(toBigInt),
    encode: SchemaGetter.transform(exactInteger),
  }));

const DecimalText = Schema.String.check(Schema.makeFilter(isDecimal, { expected: "a decimal number" }));

/** A JVM BigDecimal, whether the payload gave a number of any width or, as CBOR does for Scala's, decimal text. */
export const JvmBigDecimal: Schema.Codec<BigDecimal, number | bigint | BigDecimal | string> = Schema
  .Union([Schema.Finite, Schema.BigInt, Schema.BigDecimal, DecimalText])
  .pipe(Schema.decodeTo(Schema.BigDecimal, {
    decode: SchemaGetter.transform((value) => typeof value === "string" ? parseDecimal(value) : toDecimal(value)),
    encode: SchemaGetter.transform((value) => value),
  }));

function isDecimal(text: string): boolean {
  try {
    parseDecimal(text);
    return true;
  } catch {
    return false;
  }
}
