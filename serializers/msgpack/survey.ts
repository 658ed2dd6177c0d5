import { ByteReader } from "../byte_reader.ts";
import { errorAt, MAX_DEPTH, TOO_DEEP } from "../limits.ts";

/** What msgpackr would drop from a payload. */
export interface Survey {
  /** Each timestamp as ISO text with all its digits, in the order stored. */
  readonly timestamps: string[];
  /** How many entries all maps have together. */
  entries: number;
}

const TIMESTAMP = 0xff;
/** The widths of float32, float64, uint8 to uint64 and int8 to int64, from code 0xca on. */
const NUMBER_WIDTHS = [4, 8, 1, 2, 4, 8, 1, 2, 4, 8];

/**
 * Checks a payload before msgpackr sees it. The library has no nesting limit, repairs invalid UTF-8 in silence,
 * accepts its own private extensions and gives no offsets.
 */
export function survey(bytes: Uint8Array): Survey {
  const reader = new ByteReader(bytes, "MessagePack");
  const found: Survey = { timestamps: [], entries: 0 };

  function items(count: number, depth: number): void {
    if (depth >= MAX_DEPTH) throw errorAt(reader.at - 1, TOO_DEEP);
    reader.need(count);
    for (let index = 0; index < count; index++) item(depth + 1);
  }

  function entries(count: number, depth: number): void {
    found.entries += count;
    items(count * 2, depth);
  }

  function extension(length: number): void {
    const type = reader.byte();
    if (type !== TIMESTAMP) throw errorAt(reader.at - 1, `MessagePack extension ${type << 24 >> 24} is not supported`);
    found.timestamps.push(timestamp(reader, length));
  }

  function item(depth: number): unknown {
    const code = reader.byte();
    if (code < 0x80 || code >= 0xe0) return;
    if (code < 0x90) return entries(code & 15, depth);
    if (code < 0xa0) return items(code & 15, depth);
    if (code < 0xc0) return reader.text(code & 31);
    if (code === 0xc1) reader.fail("an unused type code", reader.at - 1);
    if (code < 0xc4) return;
    if (code < 0xc7) return reader.skip(reader.unsigned(1 << (code - 0xc4)));
    if (code < 0xca) return extension(reader.unsigned(1 << (code - 0xc7)));
    if (code < 0xd4) return reader.skip(NUMBER_WIDTHS[code - 0xca]);
    if (code < 0xd9) return extension(1 << (code - 0xd4));
    if (code < 0xdc) return reader.text(reader.unsigned(1 << (code - 0xd9)));
    if (code < 0xde) return items(reader.unsigned(2 << (code - 0xdc)), depth);
    return entries(reader.unsigned(2 << (code - 0xde)), depth);
  }

  item(0);
  reader.finish();
  return found;
}

function timestamp(reader: ByteReader, length: number): string {
  const start = reader.skip(length);
  const { view } = reader;
  let seconds = NaN;
  let nanos = 0;
  if (length === 4) seconds = view.getUint32(start);
  else if (length === 8) {
    nanos = view.getUint32(start) >>> 2;
    seconds = (view.getUint32(start) & 3) * 2 ** 32 + view.getUint32(start + 4);
  } else if (length === 12) {
    nanos = view.getUint32(start);
    seconds = Number(view.getBigInt64(start + 4));
  }
  const date = new Date(seconds * 1000);
  if (Number.isNaN(date.getTime()) || nanos >= 1e9) reader.fail("a timestamp is out of range", start);
  const fraction = String(nanos).padStart(9, "0").replace(/(000)+$/, "");
  return `${date.toISOString().slice(0, -".000Z".length)}${fraction && "."}${fraction}Z`;
}
