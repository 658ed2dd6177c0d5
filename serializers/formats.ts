import { refuseUnknownOptions } from "../core/options.ts";
import type { Serializer } from "../core/serializer.ts";
import { cborFormat, jsonFormat } from "./jackson/serializers.ts";
import { decodeMsgpack, encodeMsgpack } from "./msgpack/format.ts";

/** Which payloads a serializer is for: those with this serializer id, this manifest, or both. */
export type Selector = { readonly id: number; readonly manifest?: string } | {
  readonly id?: number;
  readonly manifest: string;
};

/** UTF-8 JSON, perhaps compressed, under the application's own id or manifest. Pass it to `layer`. */
export function json(selector: Selector): Serializer {
  return { ...selected("json", selector), ...jsonFormat };
}

/**
 * CBOR, perhaps compressed, under the application's own id or manifest. Pass it to `layer`. Set `jackson` if Jackson
 * wrote it: its negative big integers differ from the standard's by one.
 */
export function cbor(options: Selector & { readonly jackson?: boolean }): Serializer {
  return { ...selected("cbor", options, "jackson"), ...cborFormat(options.jackson ? "jackson" : "standard") };
}

/** MessagePack under the application's own id or manifest. Pass it to `layer`. */
export function msgpack(selector: Selector): Serializer {
  return { ...selected("msgpack", selector), decode: decodeMsgpack, encode: encodeMsgpack };
}

function selected(format: string, options: Selector, ...more: string[]): Pick<Serializer, "id" | "manifest"> {
  refuseUnknownOptions(`Serializers.${format}`, options, ["id", "manifest", ...more]);
  return { id: options.id, manifest: options.manifest };
}
