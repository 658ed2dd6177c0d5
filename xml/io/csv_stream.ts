import type { StreamClass } from "../classes.ts";
import { csvParser } from "./csv_parse.ts";
import { lineSource } from "./source_url.ts";
import { itemPerLine, streamClass } from "./stream_class.ts";

/** `stream.io.CsvStream`. */
export const csvStream: StreamClass = streamClass((parameters) => {
  const source = lineSource(parameters, console.error);
  return itemPerLine(source, csvParser(parameters, source.name));
});
