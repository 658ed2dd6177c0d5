// The few Spark Connect messages that a run needs, written by field number.
import { Buffer } from "node:buffer";
import protobuf from "protobufjs/minimal.js";

/** Field numbers with their values. A nested object is a nested message. */
export interface Message {
  readonly [field: number]: string | number | Uint8Array | Message;
}

const DELIMITED = 2;

export function encode(message: Message): Buffer {
  const bytes = write(protobuf.Writer.create(), message).finish();
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

function write(writer: protobuf.Writer, message: Message): protobuf.Writer {
  for (const [field, value] of Object.entries(message)) {
    const tag = Number(field) << 3;
    if (typeof value === "number") writer.uint32(tag).uint64(value);
    else if (typeof value === "string") writer.uint32(tag | DELIMITED).string(value);
    else if (value instanceof Uint8Array) writer.uint32(tag | DELIMITED).bytes(value);
    else write(writer.uint32(tag | DELIMITED).fork(), value).ldelim();
  }
  return writer;
}

/** The bytes at a path of field numbers, if the message has them. */
export function bytesAt(message: Uint8Array, [field, ...deeper]: ReadonlyArray<number>): Uint8Array | undefined {
  if (field === undefined) return message;
  const reader = protobuf.Reader.create(message);
  while (reader.pos < reader.len) {
    const tag = reader.uint32();
    if (tag === (field << 3 | DELIMITED)) return bytesAt(reader.bytes(), deeper);
    reader.skipType(tag & 7);
  }
}
