// Eventuate's and Akka's messages by field number. They are proto2, so a field that is given is written, also if empty.
import { Cursor } from "../../serializers/akka/cursor.ts";
import { delimitedTag, ProtobufWriter, varintTag } from "../../serializers/akka/wire.ts";
import { decodeUtf8, wellFormed } from "../../serializers/text.ts";

/** A number is a varint, and a bigint is a fixed64. `undefined` leaves the field out. */
export type Field = readonly [number: number, value: number | bigint | string | Uint8Array | undefined];

export const NO_BYTES: Uint8Array = new Uint8Array();

export function encodeMessage(fields: ReadonlyArray<Field>): Uint8Array {
  const writer = new ProtobufWriter();
  for (const [number, value] of fields) {
    if (typeof value === "number") writer.uint32(varintTag(number)).int64(value);
    else if (typeof value === "bigint") writer.uint32(number << 3 | 1).fixed64(BigInt.asUintN(64, value));
    else if (typeof value === "string") writer.uint32(delimitedTag(number)).string(wellFormed(value));
    else if (value !== undefined) writer.uint32(delimitedTag(number)).bytes(value);
  }
  return writer.finish();
}

/** A message, split into its fields. Of a field that repeats, the single forms give the last. */
export class Message {
  readonly #cursor: Cursor;
  readonly #format: string;
  readonly #numbers = new Map<number, number>();
  readonly #delimited = new Map<number, Uint8Array[]>();

  constructor(format: string, bytes: Uint8Array) {
    const cursor = this.#cursor = new Cursor(this.#format = format);
    cursor.reset(bytes, 0, bytes.length);
    while (cursor.at < cursor.end) {
      const tag = cursor.varint();
      const number = tag >>> 3;
      if (tag === varintTag(number) && number > 0) this.#numbers.set(number, cursor.at), cursor.varint();
      else if (tag === delimitedTag(number) && number > 0) {
        if (!this.#delimited.has(number)) this.#delimited.set(number, []);
        this.#delimited.get(number)!.push(bytes.subarray(cursor.delimited(), cursor.at));
      } else cursor.skip(tag);
    }
  }

  has(field: number): boolean {
    return this.#delimited.has(field) || this.#numbers.has(field);
  }

  int32(field: number): number {
    return this.#seek(field)?.int32() ?? 0;
  }

  int64(field: number): number {
    const cursor = this.#seek(field);
    return cursor ? int64At(cursor) : 0;
  }

  all(field: number): ReadonlyArray<Uint8Array> {
    return this.#delimited.get(field) ?? [];
  }

  bytes(field: number): Uint8Array {
    return this.all(field).at(-1) ?? NO_BYTES;
  }

  text(field: number): string {
    return decodeUtf8(this.bytes(field));
  }

  message(field: number): Message {
    return new Message(this.#format, this.bytes(field));
  }

  messages(field: number): Message[] {
    return this.all(field).map((bytes) => new Message(this.#format, bytes));
  }

  #seek(field: number): Cursor | undefined {
    if (!this.#numbers.has(field)) return undefined;
    this.#cursor.at = this.#numbers.get(field)!;
    return this.#cursor;
  }
}

/** Reads a signed 64-bit number, and refuses one that a `number` would round. */
export function int64At(cursor: Cursor): number {
  const start = cursor.at;
  const unsigned = cursor.varint();
  if (unsigned <= Number.MAX_SAFE_INTEGER) return unsigned;
  const bits = cursor.bytes.subarray(start, cursor.at).reduceRight((all, byte) => all << 7n | BigInt(byte & 0x7f), 0n);
  const signed = Number(BigInt.asIntN(64, bits));
  return Number.isSafeInteger(signed) ? signed : cursor.fail("a number is past 2^53 - 1");
}
