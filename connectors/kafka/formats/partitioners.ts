import { encodeUtf8 } from "../../../serializers/text.ts";

/** Chooses one of a topic's partitions for a persistence id. */
export type Partitioner = (persistenceId: string, partitions: number) => number;

/** The rules of the plugin's releases. All writers of a topic must use one rule, or the order of an id breaks. */
export const partitioners = {
  /** Releases 0.9.x, and the default of today's Java client. */
  murmur2: (id, partitions) => murmur2Partition(encodeUtf8(id), partitions),
  /** Releases 0.3.4 to 0.6. */
  hashCode: (id, partitions) => (Math.abs(hashCode(id)) & 0x7fffffff) % partitions,
  /** Releases up to 0.3.3. */
  maskedHashCode: (id, partitions) => (hashCode(id) & 0x7fffffff) % partitions,
} as const satisfies Record<string, Partitioner>;

export type PartitionerName = keyof typeof partitioners;

/** Java's `String.hashCode`. */
function hashCode(text: string): number {
  let hash = 0;
  for (let index = 0; index < text.length; index++) hash = Math.imul(hash, 31) + text.charCodeAt(index) | 0;
  return hash;
}

const SEED = 0x9747b28c, MIX = 0x5bd1e995;

/** The partition that the Java client chooses for a key. */
export function murmur2Partition(key: Uint8Array, partitions: number): number {
  const whole = key.length & ~3;
  let hash = SEED ^ key.length;
  for (let at = 0; at < whole; at += 4) {
    const word = Math.imul(key[at] | key[at + 1] << 8 | key[at + 2] << 16 | key[at + 3] << 24, MIX);
    hash = Math.imul(hash, MIX) ^ Math.imul(word ^ word >>> 24, MIX);
  }
  for (let at = whole; at < key.length; at++) hash ^= key[at] << 8 * (at - whole);
  if (whole < key.length) hash = Math.imul(hash, MIX);
  hash = Math.imul(hash ^ hash >>> 13, MIX);
  return ((hash ^ hash >>> 15) & 0x7fffffff) % partitions;
}
