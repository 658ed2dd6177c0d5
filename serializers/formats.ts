import type { Serializer } from "../core/serializer.ts";
import { cborFormat, jsonFormat } from "./jackson/serializers.ts";
import { decodeMsgpack, encodeMsgpack } from "./msgpack/format.ts";

/** Which payloads a serializer is for: those with this serializer id, this manifest, or both. */
export type Selector = { readonly id: number; readonly manifest?: string } | {
  readonly id?: number;
  readonly manifest: string;
};

/** UTF-8 JSON, perhaps compressed, under the application's own id or manifest. Pass it to `layer`. */
export function json({ id, manifest }: Selector): Serializer {
  return { id, manifest, ...jsonFormat };
}

/**
 * CBOR, perhaps compressed, under the application's own id or manifest. Pass it to `layer`. Set `jackson` if Jackson
 * wrote it: its negative big integers differ from the standard's by one.
 */
export function cbor({ id, manifest, jackson }: Selector & { readonly jackson?: boolean }): Serializer {
  return { id, manifest, ...cborFormat(jackson ? "jackson" : "standard") };
}

/** MessagePack under the application's own id or manifest. Pass it to `layer`. */
export function msgpack({ id, manifest }: Selector): Serializer {
  return { id, manifest, decode: decodeMsgpack, encode: encodeMsgpack };
}
