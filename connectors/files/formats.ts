/** The formats of files. */
export const FORMATS = ["ndjson", "csv", "tsv", "parquet"] as const;

/** One of {@link FORMATS}. */
export type Format = typeof FORMATS[number];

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
