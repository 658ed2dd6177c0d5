import { dataError } from "../../../serializers/limits.ts";
import type { CsvReadOptions } from "../read_options.ts";
import { DELIMITERS } from "./delimiter.ts";
import { type CsvRecord, type Dialect, filledWidth, isBlank, lineEndsIn, parseRecords } from "./records.ts";

/** What the start of a file says about the rest. `firstLine` is the one after the header. */
export type Layout = Dialect & { readonly headerLine: number; readonly columns: ReadonlyArray<string> };

/** The first lines of a file. */
export interface Sample {
  readonly name: string;
  readonly text: string;
  readonly isWhole: boolean;
  /** The delimiter that the file's format suggests. */
  readonly usual: string;
}

/** The sample under one delimiter. `table` is the first record that most others fit, and `fitting` counts them. */
type Reading = Dialect & { records: CsvRecord[]; table: number; fitting: number };

/** Finds the delimiter and the header, or says which option settles them. A file of blank lines has no layout. */
export function layoutOf(sample: Sample, options: CsvReadOptions, warn: (message: string) => void): Layout | undefined {
  const { headerLine, quotes = true } = options;
  const declared = /^(?:sep=([^"\r\n])|"sep=([^"\r\n])")[,;\t ]*(?:[\r\n]|$)/i.exec(sample.text);
  const given = options.delimiter ?? declared?.[1] ?? declared?.[2];
  const firstLine = headerLine || (declared ? 2 : 1);
  const readings = (given === undefined ? [...new Set([sample.usual, ...DELIMITERS])] : [given])
    .map((delimiter) => readingOf(sample, { delimiter, quotes, padded: false, firstLine }, headerLine === undefined));
  const reading = likeliest(readings, sample);
  const { delimiter, padded, records } = reading;
  if (records.length === 0) {
    if (!headerLine) return undefined;
    throw dataError(`${sample.name} has no header on line ${headerLine} or below`, "Check --header-line");
  }

  const header = records[afterTitle(reading, sample.name, warn)];
  if (header.fault !== undefined) {
    throw dataError(
      `Line ${header.line} of ${sample.name} cannot give the columns: ${header.fault}`,
      "Correct it, or name the header's line with --header-line; if quotes are plain text here, add --no-quotes",
    );
  }
  if (headerLine === 0) {
    return {
      delimiter,
      quotes,
      padded,
      firstLine,
      headerLine,
      columns: header.cells.map((_, index) => unnamed(index)),
    };
  }
  // Values under nameless cells at the end suggest a title that was padded, unless the user has named the line.
  const width = Math.max(
    ...(headerLine ? records : [header]).map(({ cells }) => filledWidth(cells.slice(0, header.cells.length))),
  );
  const columns = columnNames(header.cells.slice(0, width), sample.name, warn);
  return { delimiter, quotes, padded, firstLine: lineAfter(header), headerLine: header.line, columns };
}

/** Whether a record has a cell for each column, and nothing but blank ones beyond. */
export function fits({ cells, fault }: CsvRecord, width: number): boolean {
  return fault === undefined && (cells.length === width || (cells.length > width && filledWidth(cells) <= width));
}

/** A header with a space after each delimiter shows that the rows are written that way too. */
function readingOf(sample: Sample, dialect: Dialect, mayHaveTitle: boolean): Reading {
  const plain = tableIn(sample, dialect, mayHaveTitle);
  const isPadded = ({ cells }: CsvRecord): boolean =>
    filledWidth(cells) > 1 && cells.slice(1, filledWidth(cells)).every((cell) => cell.startsWith(" "));
  const paddedLines = plain.records.filter(isPadded).map(({ line }) => line);
  if (paddedLines.length === 0) return plain;
  const padded = tableIn(sample, { ...dialect, padded: true }, mayHaveTitle);
  return paddedLines.includes(padded.records[padded.table]?.line) ? padded : plain;
}

function tableIn({ text, isWhole }: Sample, dialect: Dialect, mayHaveTitle: boolean): Reading {
  const parse = (atEnd: boolean): CsvRecord[] =>
    parseRecords(text, 1, dialect, atEnd).records.filter((record) => !isBlank(record));
  let records = parse(isWhole);
  if (records.length === 0) records = parse(true);
  for (let table = 0; table < (mayHaveTitle ? records.length : Math.min(1, records.length)); table++) {
    const width = filledWidth(records[table].cells);
    if (width < 2 || records[table].fault !== undefined) continue;
    const fitting = records.slice(table).filter((record) => fits(record, width)).length;
    const rivals = table > 0 && followsGap(records, table) ? records.length - table : records.length;
    if (2 * fitting > rivals && (table === 0 || fitting > 1)) return { ...dialect, records, table, fitting };
  }
  return { ...dialect, records, table: 0, fitting: 0 };
}

function likeliest(readings: Reading[], { name, usual }: Sample): Reading {
  const widthOf = ({ records, table }: Reading): number =>
    records.length > 0 && records[table].fault === undefined ? filledWidth(records[table].cells) : 0;
  const fromTop = (reading: Reading): number =>
    Number(
      reading.table === 0 && reading.fitting > 0 &&
        reading.records.slice(1, 2).every((row) => fits(row, widthOf(reading))),
    );
  const [best, next] = readings.toSorted((a, b) =>
    fromTop(b) - fromTop(a) || b.fitting - a.fitting ||
    (a.fitting === 0 || a.table !== b.table ? widthOf(b) - widthOf(a) : 0)
  );
  const tied = next?.fitting === best.fitting && next.table === best.table && best.fitting > 0;
  if (!tied || (usual === "\t" && best.delimiter === usual)) return best;
  const [one, other] = [best, next].map(({ delimiter }) => JSON.stringify(delimiter));
  throw dataError(
    `The cells of ${name} could be separated by ${one} or by ${other}`,
    `Name the delimiter, as in --delimiter ${other} or { delimiter: ${other} }`,
  );
}

/** The index of the header. Only single cells that a blank row sets apart are taken for a title unasked. */
function afterTitle({ records, table }: Reading, name: string, warn: (message: string) => void): number {
  if (table === 0) return 0;
  const { line } = records[table];
  const single = records.slice(0, table).every(({ cells }) => filledWidth(cells) <= 1);
  const apart = followsGap(records, table);
  if (!single && !apart) return 0;
  if (single && apart && records[table].cells.every((cell) => !/^[-+]?[\d.,]+$/.test(cell.trim()))) {
    warn(`The header of ${name} is taken from line ${line}, and the title above it is left out`);
    return table;
  }
  throw dataError(
    `Line ${records[0].line} of ${name} does not have the columns of line ${line}, so it may be a title`,
    `If line ${line} is the header, add --header-line ${line} or { headerLine: ${line} }; ` +
      `if line ${records[0].line} is, add --header-line ${records[0].line}`,
  );
}

function followsGap(records: CsvRecord[], index: number): boolean {
  return records[index].line > lineAfter(records[index - 1]);
}

function lineAfter({ line, text }: CsvRecord): number {
  return line + lineEndsIn(text) + 1;
}

function unnamed(index: number): string {
  return `column${index + 1}`;
}

function columnNames(cells: ReadonlyArray<string>, file: string, warn: (message: string) => void): string[] {
  const names = cells.map((cell, index) => cell.trim() || unnamed(index));
  const taken = new Set(names);
  const counts = new Map<string, number>();
  return names.map((name) => {
    let count = (counts.get(name) ?? 0) + 1;
    while (count > 1 && taken.has(`${name}_${count}`)) count++;
    counts.set(name, count);
    if (count === 1) return name;
    taken.add(`${name}_${count}`);
    warn(`${file} repeats the column ${JSON.stringify(name)}, which becomes ${JSON.stringify(`${name}_${count}`)}`);
    return `${name}_${count}`;
  });
}
