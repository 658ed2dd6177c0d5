import { Buffer } from "node:buffer";
import { didYouMean } from "../../core/suggest.ts";
import { dataError } from "../limits.ts";
import { exactInteger, shortestFloat, toBigInt } from "../numbers.ts";
import { wellFormed } from "../text.ts";
import { describe } from "../values.ts";
import { type Scalar, Wire } from "./model.ts";

/** Refuses a value that is to be written. */
export function refuse(wanted: string, value: unknown): never {
  throw dataError(`Expected ${wanted} but got ${describe(value)}`);
}

function integer(value: unknown, type: string, bits: number): bigint {
  if (typeof value === "bigint" || Number.isInteger(value)) {
    const whole = toBigInt(value as number | bigint);
    if ((/^[uf]/.test(type) ? BigInt.asUintN : BigInt.asIntN)(bits, whole) === whole) return whole;
  }
  return refuse(`an integer that fits ${type}`, value);
}

function narrow(type: "int32" | "uint32" | "sint32" | "fixed32" | "sfixed32", wire: number): Scalar {
  return {
    wire,
    zero: 0,
    read: (reader) => reader[type](),
    write: (writer, value) => writer[type](Number(integer(value, type, 32))),
  };
}

function wide(type: "int64" | "uint64" | "sint64" | "fixed64" | "sfixed64", wire: number): Scalar {
  return {
    wire,
    zero: 0,
    read: (reader) => exactInteger(reader[type]()),
    write: (writer, value) => writer[type](integer(value, type, 64)),
  };
}

// This and `bytesOf` also take the text that JSON output has for such values, so that an export can be imported.
function floating(value: unknown): number {
  const fits = typeof value === "number" || value === "NaN" || value === "Infinity" || value === "-Infinity";
  return fits ? Number(value) : refuse("a number", value);
}

function bytesOf(value: unknown): Uint8Array {
  if (value instanceof Uint8Array) return value;
  const bytes = typeof value === "string" ? Buffer.from(value, "base64") : undefined;
  return bytes !== undefined && bytes.toString("base64") === value ? bytes : refuse("bytes or base64", value);
}

/** Protobuf's own types, by name. */
export const scalars = {
  int32: narrow("int32", Wire.varint),
  uint32: narrow("uint32", Wire.varint),
  sint32: narrow("sint32", Wire.varint),
  fixed32: narrow("fixed32", Wire.fixed32),
  sfixed32: narrow("sfixed32", Wire.fixed32),
  int64: wide("int64", Wire.varint),
  uint64: wide("uint64", Wire.varint),
  sint64: wide("sint64", Wire.varint),
  fixed64: wide("fixed64", Wire.fixed64),
  sfixed64: wide("sfixed64", Wire.fixed64),
  float: {
    wire: Wire.fixed32,
    zero: 0,
    read: (reader) => shortestFloat(reader.float()),
    write(writer, value): void {
      const number = floating(value);
      if (Number.isFinite(number) && !Number.isFinite(Math.fround(number))) refuse("a 32-bit float", value);
      writer.float(number);
    },
  },
  double: {
    wire: Wire.fixed64,
    zero: 0,
    read: (reader) => reader.double(),
    write: (writer, value) => writer.double(floating(value)),
  },
  bool: {
    wire: Wire.varint,
    zero: false,
    read: (reader) => reader.bool(),
    write: (writer, value) => writer.bool(typeof value === "boolean" ? value : refuse("a boolean", value)),
  },
  string: {
    wire: Wire.delimited,
    zero: "",
    read: (reader) => reader.string(),
    write: (writer, value) => writer.string(typeof value === "string" ? wellFormed(value) : refuse("text", value)),
  },
  bytes: {
    wire: Wire.delimited,
    zero: new Uint8Array(),
    read: (reader) => reader.bytes(),
    write: (writer, value) => writer.bytes(bytesOf(value)),
  },
} as const satisfies Record<string, Scalar>;

/** Bytes that are decoded at once, and so need no copy. */
export const innerBytes: Scalar = { ...scalars.bytes, read: (reader) => reader.bytesView() };

/** An enum reads as the name of its value, or as the number if it has none. */
export function enumOf(values: ReadonlyArray<readonly [name: string, number: number]>): Scalar {
  const numbers = new Map(values);
  const names = new Map(values.map(([name, number]) => [number, name] as const).toReversed());
  return {
    wire: Wire.varint,
    zero: values[0]?.[0] ?? 0,
    read(reader): unknown {
      const number = reader.int32();
      return names.get(number) ?? number;
    },
    write(writer, value): void {
      if (typeof value === "string" && !numbers.has(value)) {
        throw dataError(`The enum has no value ${JSON.stringify(value)}`, didYouMean(value, [...numbers.keys()]));
      }
      scalars.int32.write(writer, typeof value === "string" ? numbers.get(value) : value);
    },
  };
}
