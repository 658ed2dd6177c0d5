import { asTailraceError, TailraceError } from "../../core/errors.ts";
import { placeOf } from "../../core/event.ts";
import type { Batch } from "../../core/source.ts";
import { parseJson } from "../../serializers/json/parse.ts";
import { dataError } from "../../serializers/limits.ts";
import { badLine } from "./bad_line.ts";
import type { TextBlock, TextPosition } from "./text.ts";
import { checkVersion } from "./versions.ts";

const VERSION = 1;

/** A place between two lines. */
export type JsonPosition = TextPosition & { readonly version: number };

/** The position for a place in the text. */
export function jsonPosition(text: TextPosition): JsonPosition {
  return { ...text, version: VERSION };
}

/** A fault that shows in one line but concerns the whole file, so that skipping is no answer. */
export class FileFault extends TailraceError {}

/** One value for each line that is not blank. */
export async function* jsonRows(
  blocks: AsyncIterable<TextBlock>,
  name: string,
  from: JsonPosition | undefined,
  convert: (row: unknown) => unknown,
): AsyncIterable<Batch<unknown, JsonPosition>> {
  if (from) checkVersion(`The position in ${name}`, from.version, VERSION);
  let count = from ? Infinity : 0;
  let startsAsArray = false;
  let values: unknown[] = [];
  for await (const { lines, firstLine, position } of blocks) {
    for (let index = 0; index < lines.length; index++) {
      const line = lines[index];
      if (line.trim() === "") continue;
      if (count++ === 0) startsAsArray = checkFirstLine(line.trim(), name);
      let row: unknown;
      try {
        row = parseJson(line);
        values.push(convert(row));
      } catch (thrown) {
        const { problem, hint = "Correct the line, or go on without it with --on-error skip" } = asTailraceError(
          thrown,
        );
        const bad = badLine(name, firstLine + index, line, { problem, hint, place: placeOf(row) });
        if (thrown instanceof FileFault) throw bad;
        values.push(bad);
      }
    }
    // An array is a row only if other rows follow it, and a position before any row would skip that check.
    if (count === 0 || (count === 1 && startsAsArray)) continue;
    yield { values, position: jsonPosition(position) };
    values = [];
  }
  if (count === 1 && startsAsArray) throw oneArray(name);
}

/** Refuses JSON that is spread over lines, and tells whether the line is an array. */
function checkFirstLine(line: string, name: string): boolean {
  if (line === "{") {
    throw dataError(`${name} has JSON that is spread over several lines, not NDJSON`, "Convert it with jq -c .");
  }
  if (line.startsWith("[") && !line.endsWith("]")) throw oneArray(name);
  return line.startsWith("[");
}

function oneArray(name: string): TailraceError {
  return dataError(`${name} is one JSON array, and NDJSON has one value a line`, "Convert it with jq -c '.[]'");
}
