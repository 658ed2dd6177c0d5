/** The format of a file. */
export type Format = "ndjson" | "csv" | "tsv" | "parquet";

/** Every {@link Format}. */
export const FORMATS: ReadonlyArray<Format> = ["ndjson", "csv", "tsv", "parquet"];

/** The format that a path's extension names. */
export function formatOf(path: string): Format | undefined {
  if (/\.parquet$/i.test(path)) return "parquet";
  const extension = /\.(ndjson|jsonl|csv|tsv)(?:\.gz)?$/i.exec(path)?.[1].toLowerCase();
  return extension === "jsonl" ? "ndjson" : extension as Format | undefined;
}

/** Whether a format has cells between delimiters. */
export function isDelimited(format: Format | undefined): boolean {
  return format === "csv" || format === "tsv";
}
