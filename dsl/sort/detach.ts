import { isEnvelope, type JournalEvent } from "../../core/event.ts";

const SLAB_BYTES = 64 * 1024;

/**
 * An event's stored bytes are a view of the whole page that it was read from. The function made here gives an equal
 * event that lets the page go. Other values pass as they are.
 */
export function detacher(): <A>(value: A) => A {
  let slab = new Uint8Array(0);
  let used = 0;

  // A buffer for each event would cost more than the copying.
  function copy(bytes: Uint8Array): Uint8Array {
    if (bytes.length > SLAB_BYTES / 8) return new Uint8Array(bytes);
    if (used + bytes.length > slab.length) [slab, used] = [new Uint8Array(SLAB_BYTES), 0];
    slab.set(bytes, used);
    return slab.subarray(used, used += bytes.length);
  }

  return (value) => {
    if (typeof value !== "object" || value === null || !isEnvelope(value)) return value;
    const { raw, rawMetadata } = value as Partial<JournalEvent> & typeof value;
    if (raw.buffer.byteLength === raw.length && !rawMetadata) return value;
    if (Object.getPrototypeOf(value) !== Object.prototype) return value;
    if (!rawMetadata) return { ...value, raw: copy(raw) };
    return { ...value, raw: copy(raw), rawMetadata: { ...rawMetadata, raw: copy(rawMetadata.raw) } };
  };
}
