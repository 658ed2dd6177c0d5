import { brotliDecompressSync, gunzipSync, zstdDecompressSync } from "node:zlib";
import { snappyUncompress } from "hyparquet";
import { dataError } from "../../../../serializers/limits.ts";

/** Gives the bytes of a page, and never makes more than the `size` that the page declares. */
export type Decompress = (stored: Uint8Array, size: number) => Uint8Array;

/** The decompressor for a codec's name in the footer. */
export async function decompressorFor(codec: string): Promise<Decompress> {
  switch (codec) {
    case "UNCOMPRESSED":
      return (stored) => stored;
    case "SNAPPY":
      return (stored, size) => {
        const page = new Uint8Array(size);
        snappyUncompress(stored, page);
        return page;
      };
    case "GZIP":
      return (stored, size) => gunzipSync(stored, { maxOutputLength: size });
    case "ZSTD":
      return (stored, size) => zstdDecompressSync(stored, { maxOutputLength: size });
    case "BROTLI":
      return (stored, size) => brotliDecompressSync(stored, { maxOutputLength: size });
    case "LZ4":
      return (await import("hyparquet-compressors")).decompressLz4;
    case "LZ4_RAW":
      return (await import("hyparquet-compressors")).decompressLz4Raw;
    default:
      throw dataError(`its compression, ${codec ?? "unknown"}, is not supported`, "Write it with snappy, zstd or gzip");
  }
}
