import type { Item, LoadedStream, Parameters, StreamClass } from "../classes.ts";
import type { LineSource } from "./source_url.ts";

/** Small, so that items die young and the garbage collector need not move them. */
export const BATCH_ITEMS = 256;

/** A stream class from the way it loads. */
export function streamClass(
  load: (parameters: Parameters, nested: ReadonlyMap<string, LoadedStream>) => LoadedStream,
): StreamClass {
  return { kind: "stream", load };
}

/** At most one item for each line. `start` is called for each reading, and lines are numbered from 1. */
export function itemPerLine(
  source: LineSource,
  start: () => (line: string, number: number) => Item | undefined,
): LoadedStream {
  return {
    endless: false,
    async *read(signal) {
      const parse = start();
      let number = 0;
      for await (const lines of source.lines(signal)) {
        for (let from = 0; from < lines.length; from += BATCH_ITEMS) {
          const items: Item[] = [];
          for (const line of lines.slice(from, from + BATCH_ITEMS)) {
            const item = parse(line, ++number);
            if (item !== undefined) items.push(item);
          }
          if (items.length > 0) yield items;
        }
      }
    },
  };
}
