const POLYNOMIAL = 0x82f63b78;
const STRIDE = 16;

/** Row `n` holds the checksum of each byte when `n` zero bytes follow it. */
const table = new Int32Array(STRIDE * 256);
for (let byte = 0; byte < 256; byte++) {
  let crc = byte;
  for (let bit = 0; bit < 8; bit++) crc = crc >>> 1 ^ (crc & 1 ? POLYNOMIAL : 0);
  table[byte] = crc;
}
for (let at = 256; at < table.length; at++) table[at] = table[at - 256] >>> 8 ^ table[table[at - 256] & 0xff];

/** The CRC-32C of a range, unsigned. By hand, 16 bytes at a step: the runtimes have none, and every byte needs it. */
export function crc32c(bytes: Uint8Array, start = 0, end = bytes.length): number {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const t = table;
  let crc = -1;
  let at = start;
  for (; at + STRIDE <= end; at += STRIDE) {
    const a = view.getInt32(at, true) ^ crc;
    const b = view.getInt32(at + 4, true);
    const c = view.getInt32(at + 8, true);
    const d = view.getInt32(at + 12, true);
    crc = t[0x300 + (d & 0xff)] ^ t[0x200 + (d >>> 8 & 0xff)] ^ t[0x100 + (d >>> 16 & 0xff)] ^ t[d >>> 24] ^
      t[0x700 + (c & 0xff)] ^ t[0x600 + (c >>> 8 & 0xff)] ^ t[0x500 + (c >>> 16 & 0xff)] ^ t[0x400 + (c >>> 24)] ^
      t[0xb00 + (b & 0xff)] ^ t[0xa00 + (b >>> 8 & 0xff)] ^ t[0x900 + (b >>> 16 & 0xff)] ^ t[0x800 + (b >>> 24)] ^
      t[0xf00 + (a & 0xff)] ^ t[0xe00 + (a >>> 8 & 0xff)] ^ t[0xd00 + (a >>> 16 & 0xff)] ^ t[0xc00 + (a >>> 24)];
  }
  for (; at < end; at++) crc = crc >>> 8 ^ t[(crc ^ bytes[at]) & 0xff];
  return ~crc >>> 0;
}
