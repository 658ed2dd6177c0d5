import type { Item, StreamClass } from "../classes.ts";
import { lineSource } from "./source_url.ts";
import { itemPerLine, streamClass } from "./stream_class.ts";

/** `stream.io.LineStream`. Fields past the end of a short line are empty. */
export const lineStream: StreamClass = streamClass((parameters) => {
  const key = parameters.text("key") ?? "LINE";
  // Literals stand at the even places, and the names of fields between them.
  const parts = (parameters.text("format") ?? "").split(/%\(([^)]*)\)/);
  return itemPerLine(lineSource(parameters, console.error), () => (line) => {
    const item: Item = new Map().set(key, line);
    let start = parts[0].length;
    for (let field = 1; field < parts.length; field += 2) {
      const literal = parts[field + 1];
      const found = literal === "" ? -1 : line.indexOf(literal, start);
      const end = found < 0 ? line.length : found;
      item.set(parts[field], line.slice(start, end));
      start = end + literal.length;
    }
    return item;
  });
});
