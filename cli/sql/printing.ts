import * as BigDecimal from "effect/BigDecimal";
import { cellText, lineWriter } from "../../connectors/files/csv/cells.ts";
import { stringifyJson } from "../../serializers/json/stringify.ts";
import { harmless } from "../printable.ts";

type Rows = ReadonlyArray<ReadonlyArray<unknown>>;

/** Makes the text for each chunk of a result, and for its end. */
export interface Printer {
  rows(rows: Rows): string;
  end(): string;
}

/** One long cell must not push all other rows' columns off the screen. */
const WIDEST_PADDING = 60;
const DOUBLE_WIDTH =
  /[\u1100-\u115f\u2e80-\ua4cf\uac00-\ud7a3\uf900-\ufaff\ufe30-\ufe6f\uff00-\uff60\uffe0-\uffe6\u{20000}-\u{3fffd}\p{Emoji_Presentation}]/gu;

/** One object a line, with the keys in the order of the columns. */
export function jsonPrinter(names: ReadonlyArray<string>): Printer {
  const keys = names.map((name) => `${JSON.stringify(name)}:`);
  const lineOf = (row: Rows[number]): string =>
    `{${row.map((cell, index) => keys[index] + stringifyJson(cell)).join(",")}}\n`;
  return { rows: (rows) => rows.map(lineOf).join(""), end: () => "" };
}

export function csvPrinter(names: ReadonlyArray<string>, formulaGuard: boolean): Printer {
  const lineOf = lineWriter(",", formulaGuard);
  const header = [lineOf(names)];
  const start = (): string => header.pop() ?? "";
  return { rows: (rows) => start() + rows.map((row) => lineOf(row.map(cellText))).join(""), end: start };
}

/** An aligned table, whose widths come from the first chunk. No cell is cut. */
export function tablePrinter(names: ReadonlyArray<string>): Printer {
  const titles = names.map(harmless);
  let layout: Array<{ width: number; right: boolean }> | undefined;
  let count = 0;

  function lineOf(cells: ReadonlyArray<string>): string {
    const padded = layout!.map(({ width, right }, index) => {
      const space = " ".repeat(Math.max(0, width - widthOf(cells[index])));
      return right ? space + cells[index] : index === cells.length - 1 ? cells[index] : cells[index] + space;
    });
    return `${padded.join(" │ ")}\n`;
  }

  function rows(rows: Rows): string {
    const texts = rows.map((row) => row.map((cell) => cell === null ? "NULL" : harmless(cellText(cell))));
    count += rows.length;
    if (layout !== undefined) return texts.map(lineOf).join("");
    layout = titles.map((title, index) => ({
      width: Math.max(widthOf(title), ...texts.map((row) => Math.min(WIDEST_PADDING, widthOf(row[index])))),
      right: rows.some((row) => isNumber(row[index])),
    }));
    const rule = layout.map(({ width }) => "─".repeat(width)).join("─┼─");
    return `${lineOf(titles)}${rule}\n${texts.map(lineOf).join("")}`;
  }

  return { rows, end: () => `${rows([])}(${count} ${count === 1 ? "row" : "rows"})\n` };
}

function isNumber(value: unknown): boolean {
  return typeof value === "number" || typeof value === "bigint" || BigDecimal.isBigDecimal(value);
}

function widthOf(text: string): number {
  return [...text.replace(/[\p{Mn}\p{Me}]/gu, "").replace(DOUBLE_WIDTH, "  ")].length;
}
