import { messageOf } from "../../core/errors.ts";
import type { StreamClass } from "../classes.ts";
import { parseJsonObject } from "./json_parse.ts";
import { lineSource } from "./source_url.ts";
import { itemPerLine, streamClass } from "./stream_class.ts";

/** `stream.io.JSONStream`. A line that is no object is reported and skipped. */
export const jsonStream: StreamClass = streamClass((parameters) => {
  const source = lineSource(parameters);
  return itemPerLine(source, () => (line, number) => {
    if (line.trim() === "") return undefined;
    try {
      return parseJsonObject(line);
    } catch (error) {
      console.error(`Skipped line ${number} of ${source.name}: ${messageOf(error)}. Put one JSON object on each line`);
      return undefined;
    }
  });
});
