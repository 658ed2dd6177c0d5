import { parquetRows } from "../../../../connectors/files/parquet/read.ts";
import { parquet } from "../../../../connectors/files/parquet/sink.ts";
import { Pipeline } from "../../../../mod.ts";

export const write = (values, path, options = {}) =>
  Pipeline.runPromise(Pipeline.from(values).pipe(Pipeline.to(parquet(path, { overwrite: true, ...options }))));

export const batchesOf = (path, position?) =>
  Array.fromAsync(parquetRows(path, position, new AbortController().signal));

export const rowsOf = async (path, position?) => (await batchesOf(path, position)).flatMap(({ values }) => values);
