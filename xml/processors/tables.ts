// The records of lookup services. A service is made without waiting, so it cannot read through a stream class.

import { messageOf } from "../../core/errors.ts";
import type { Item, Parameters } from "../classes.ts";
import { readText } from "../definition/files.ts";
import { csvParser } from "../io/csv_parse.ts";
import { parseJsonObject } from "../io/json_parse.ts";
import { atElement, lineSource } from "../io/source_url.ts";

/** Checks the parameters, and gives what reads the records. */
export type Table = (parameters: Parameters) => () => Item[];

function fileOf(parameters: Parameters): { readonly path: string; readonly lines: () => string[] } {
  if (!/^\s*(file|classpath):/i.test(parameters.required("url"))) {
    parameters.fail("A lookup table must be a local file.", 'Save it, and write url="file:PATH".');
  }
  const path = lineSource(parameters).name;
  const read = (): string => readText(path, "properties", parameters.text("encoding"));
  return { path, lines: () => atElement(parameters, read).split("\n") };
}

export const csvTable: Table = (parameters) => {
  const { path, lines } = fileOf(parameters);
  const start = csvParser(parameters, path);
  return () => {
    const parse = start();
    return lines().flatMap((line, index) => parse(line, index + 1) ?? []);
  };
};

export const jsonTable: Table = (parameters) => {
  const { lines } = fileOf(parameters);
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
