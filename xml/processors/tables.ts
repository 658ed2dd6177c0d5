// The records of lookup services. A service is made without waiting, so it cannot read through a stream class.

import { messageOf } from "../../core/errors.ts";
import type { Item, Parameters } from "../classes.ts";
import { readText } from "../definition/files.ts";
import { javaRegex } from "../expressions/patterns.ts";
import { compiled } from "../expressions/values.ts";
import { parseJsonObject } from "../io/json_parse.ts";
import { atElement, lineSource } from "../io/source_url.ts";
import { parseDouble } from "../java_text.ts";

/** Checks the parameters, and gives what reads the records. */
export type Table = (parameters: Parameters) => () => Item[];

function linesOf(parameters: Parameters): () => string[] {
  if (!/^\s*(file|classpath):/i.test(parameters.required("url"))) {
    parameters.fail("A lookup table must be a local file.", 'Save it, and write url="file:PATH".');
  }
  const path = lineSource(parameters).name;
  return () => atElement(parameters, () => readText(path, "properties")).split("\n");
}

export const csvTable: Table = (parameters) => {
  const lines = linesOf(parameters);
  const source = parameters.text("separator") ?? "[;,]";
  const separator = compiled(parameters, "separator", 'Write a regex, such as ";".', () => {
    const regex = javaRegex(source === "|" ? "\\|" : source, "anywhere");
    return new RegExp(regex, `${regex.flags}g`);
  });
  const keys = parameters.list("keys");
  const header = keys === undefined && parameters.boolean("header", true);
  return () => {
    // `split` would keep the regex's groups, and no line holds a line end.
    const rows = lines().filter((line) => line.trim() !== "" && !line.startsWith("#"))
      .map((line) => line.replace(separator, "\n").split("\n"));
    const names = header ? rows.shift()?.map(unquoted) : keys;
    return rows.map((cells) => {
      while (cells.at(-1) === "") cells.pop();
      return new Map(cells.map((cell, column) => [names?.[column] ?? `column:${column}`, typed(cell)]));
    });
  };
};

const unquoted = (cell: string): string => cell.replace(/^"|"$/g, "");

function typed(cell: string): unknown {
  if (/^[+-]?\d+$/.test(cell) && (Number(cell) | 0) === Number(cell)) return BigInt(cell);
  return (cell.indexOf(".") > 0 ? parseDouble(cell) : undefined) ?? unquoted(cell);
}

export const jsonTable: Table = (parameters) => {
  const lines = linesOf(parameters);
  return () =>
    lines().flatMap((line, index) => {
      try {
        return line.trim() === "" ? [] : [parseJsonObject(line)];
      } catch (error) {
        console.error(`Skipped line ${index + 1} of ${parameters.text("url")}: ${messageOf(error)}`);
        return [];
      }
    });
};
