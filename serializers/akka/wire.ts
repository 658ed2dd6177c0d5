// Akka's own protobuf messages are read field by field, with Effect's reader and writer.
import { ProtobufReader, ProtobufReaderError } from "effect/protobuf/ProtobufReader";
import { errorAt } from "../limits.ts";

export type { ProtobufReader };
export { ProtobufWriter } from "effect/protobuf/ProtobufWriter";

/** The tag of a field that holds a number or a boolean. */
export const varintTag = (field: number): number => field << 3;
/** The tag of a field that holds text, bytes or a message. */
export const delimitedTag = (field: number): number => field << 3 | 2;

/** Runs `read` on a message. A fault in the bytes becomes a data error that names `format` and the offset. */
export function readMessage<A>(format: string, bytes: Uint8Array, read: (reader: ProtobufReader) => A): A {
  try {
    return read(new ProtobufReader(bytes));
  } catch (error) {
    if (!(error instanceof ProtobufReaderError)) throw error;
    throw errorAt(error.offset, `Invalid ${format}: e${error.message.slice(1).replace(/ at offset \d+$/, "")}`);
  }
}

/** Refuses the message, from inside {@link readMessage}. */
export function expected(reader: ProtobufReader, what: string): never {
  throw new ProtobufReaderError({ message: `Expected ${what}`, offset: reader.offset });
}

/** Refuses a 64-bit number, just read, that a `number` has rounded. */
export function exact(reader: ProtobufReader, value: number): number {
  return Number.isSafeInteger(value) ? value : expected(reader, "a number up to 2^53 - 1");
}
