import type { Measurement } from "./measure.ts";

/** Each contender's runs, in the order in which they took turns. Tailrace comes first. */
export type Results = ReadonlyArray<{
  readonly name: string;
  readonly versus?: string | undefined;
  readonly runs: ReadonlyArray<Omit<Measurement, "stdout">>;
}>;

/** Our rate as a multiple of this contender's, turn by turn. Empty if it did not run, or is compared with none. */
export function ratiosOf(results: Results, name: string): number[] {
  const peer = results.find((contender) => contender.name === name);
  const ours = results.find((contender) => contender.name === peer?.versus) ?? results[0];
  if (peer === undefined || peer === ours) return [];
  return peer.runs.map((run, turn) => run.seconds / ours.runs[turn].seconds);
}

/** A Markdown table of medians, each with its range. A ratio compares runs of the same turn. */
export function tableOf(results: Results): string {
  const rows = [
    ["", "Seconds", "CPU seconds", "Peak MB", "Tailrace's rate, times this"],
    ["-", "-", "-", "-", "-"],
    ...results.map(({ name, runs }) => [
      name,
      spread(runs.map((run) => run.seconds), 2),
      spread(runs.map((run) => run.cpuSeconds), 2),
      spread(runs.map((run) => run.peakMb), 0),
      spread(ratiosOf(results, name), 2),
    ]),
  ];
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  return rows
    .map((row, line) => `| ${row.map((cell, at) => cell.padEnd(widths[at], line === 1 ? "-" : " ")).join(" | ")} |`)
    .join("\n");
}

/** How Tailrace's time and memory grew from a tenth of the events to all of them. */
export function growthOf(tenth: Results, full: Results): string {
  const growth = (figure: "seconds" | "peakMb"): string => {
    const [small, large] = [tenth, full].map(([{ runs }]) => median(runs.map((run) => run[figure])));
    return (large / small).toFixed(2);
  };
  return `Ten times the events: ${growth("seconds")} times the time, ${growth("peakMb")} times the memory.`;
}

/** The median, and the range if there are several values. */
export function spread(values: number[], digits: number): string {
  if (values.length === 0) return "";
  if (values.some(Number.isNaN)) return "not measured";
  const [middle, least, most] = [median(values), Math.min(...values), Math.max(...values)]
    .map((value) => value.toFixed(digits));
  return values.length === 1 ? middle : `${middle} (${least} to ${most})`;
}

export function median(values: number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}
