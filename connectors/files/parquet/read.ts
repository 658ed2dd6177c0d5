import type { Json } from "../../../core/json.ts";
import type { Batch } from "../../../core/source.ts";

/** The rows of a Parquet file as plain objects, from the start or from the position of an earlier batch. */
export async function* parquetRows(
  path: string,
  position: Json | undefined,
  signal: AbortSignal,
): AsyncIterable<Batch<unknown, Json>> {
  // Loaded here, so that programs which read no Parquet do not wait for its library.
  const { batchesOf } = await import("./reading/batches.ts");
  yield* batchesOf(path, position, signal);
}
