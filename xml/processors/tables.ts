// The records of lookup services. A service is made without waiting, so it cannot read through a stream class.

import { messageOf } from "../../core/errors.ts";
import type { Item, Parameters } from "../classes.ts";
import { readText } from "../definition/files.ts";
import { csvParser } from "../io/csv_parse.ts";
import { parseJsonObject } from "../io/json_parse.ts";
import { atElement, lineSource } from "../io/source_url.ts";

/** Checks the parameters, and gives what reads the records. */
export type Table = (parameters: Parameters) => () => Item[];

function linesOf(parameters: Parameters): () => string[] {
  if (!/^\s*(file|classpath):/i.test(parameters.required("url"))) {
    parameters.fail("A lookup table must be a local file.", 'Save it, and write url="file:PATH".');
  }
  const path = lineSource(parameters).name;
  return () => atElement(parameters, () => readText(path, "properties", parameters.text("encoding"))).split("\n");
}

export const csvTable: Table = (parameters) => {
  const [lines, start] = [linesOf(parameters), csvParser(parameters, lineSource(parameters).name)];
  return () => {
    const parse = start();
    return lines().flatMap((line, index) => parse(line, index + 1) ?? []);
  };
};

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
