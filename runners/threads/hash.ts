import { encodeKey } from "../state/codec.ts";

/** The copy that a key belongs to. It is the same on every runtime, and for keys that are equal by value. */
export function copyFor(key: unknown, copies: number): number {
  const text = typeof key === "string" ? key : encodeKey(key);
  let hash = 0x811c9dc5;
  for (let index = 0; index < text.length; index++) hash = Math.imul(hash ^ text.charCodeAt(index), 0x01000193);
  // FNV-1a alone leaves its low bits poorly mixed.
  hash = Math.imul(hash ^ hash >>> 16, 0x85ebca6b);
  return ((hash ^ hash >>> 13) >>> 0) % copies;
}
