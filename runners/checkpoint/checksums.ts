import { crc32 } from "node:zlib";
import type { CheckpointChange, CheckpointEntry } from "../../core/checkpoint.ts";

// Damage that leaves valid JSON, such as one wrong digit in a position, would be misread without these.

const DIGITS = 8;
const RECORD_END = /,"checksum":"([0-9a-f]{8})"}$/;

function checksumOf(text: string): string {
  return (crc32(text) >>> 0).toString(16).padStart(DIGITS, "0");
}

/** A JSON object with a last field `checksum`, the CRC-32 of all text before that field. */
export function sealRecord(json: string): string {
  const body = json.slice(0, -1);
  return `${body},"checksum":"${checksumOf(body)}"}`;
}

export function isSealed(record: string): boolean {
  const end = RECORD_END.exec(record);
  return end !== null && checksumOf(record.slice(0, end.index)) === end[1];
}

/** The value starts with the CRC-32 of key and value. */
export function sealChange(change: CheckpointChange): CheckpointChange {
  const { section, key, value } = change;
  return value === null ? change : { section, key, value: checksumOf(key + value) + value };
}

export function unsealEntry({ section, key, value: sealed }: CheckpointEntry): CheckpointEntry {
  const value = sealed.slice(DIGITS);
  if (sealed.startsWith(checksumOf(key + value))) return { section, key, value };
  throw new SyntaxError(`the entry ${key.slice(0, 80)} fails its checksum`);
}
