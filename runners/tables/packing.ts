import { Buffer } from "node:buffer";
import { TailraceError } from "../../core/errors.ts";
import { isEnvelope } from "../../core/event.ts";
import { decodeValue, encodeValue } from "../state/codec.ts";

// An event's stored bytes would be the bulk of the work for the codec, twice over while `event` is still those bytes.
// So they are taken out: a block is the length of the text, the text, and those bytes. It never outlives the process,
// so it has no version.

type Fields = Record<string, unknown>;

interface Packed {
  readonly values: unknown[];
  /** For each event: its index, the length of its `raw`, and 1 if `event` is the same bytes. */
  readonly events: number[];
}

const HEAD = 4;

/** Values as bytes, from which {@link unpack} makes fresh copies. */
export function pack(given: ReadonlyArray<unknown>): Buffer {
  const events: number[] = [];
  const raws: Uint8Array[] = [];
  const values = given.map((value, index) => {
    if (value?.constructor !== Object || !isEnvelope(value as object)) return value;
    const { raw, event } = value as { raw: Uint8Array; event: unknown };
    events.push(index, raw.length, event === raw ? 1 : 0);
    raws.push(raw);
    return event === raw ? { ...value, raw: 0, event: 0 } : { ...value, raw: 0 };
  });
  try {
    const text = Buffer.from(encodeValue({ values, events } satisfies Packed));
    const block = Buffer.concat([Buffer.alloc(HEAD), text, ...raws]);
    block.writeUInt32LE(text.length);
    return block;
  } catch (cause) {
    if (!(cause instanceof TailraceError)) throw cause;
    const problem = cause.problem.replace("A key or state", "A cache");
    throw new TailraceError({ kind: cause.kind, problem, hint: cause.hint });
  }
}

export function unpack(block: Buffer): unknown[] {
  const textEnd = HEAD + block.readUInt32LE();
  const { values, events } = decodeValue(block.toString("utf8", HEAD, textEnd)) as Packed;
  const raw = new Uint8Array(block.subarray(textEnd));
  for (let at = 0, offset = 0; at < events.length; at += 3) {
    const event = values[events[at]] as Fields;
    event.raw = raw.subarray(offset, offset += events[at + 1]);
    if (events[at + 2] === 1) event.event = event.raw;
  }
  return values;
}
