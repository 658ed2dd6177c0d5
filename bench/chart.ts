import { median, ratiosOf, spread } from "./report.ts";
import type { Outcome } from "./saved.ts";
import { targets } from "./targets.ts";

const RUNTIMES = ["Deno", "Bun"] as const;
const WIDTH = 860, LEFT = 250, RIGHT = 700, TOP = 84, ROW = 50, BAR = 15;
const TICKS = [0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 100, 200, 500, 1000];
const TITLE = "Tailrace's rate, as a multiple of each peer's";

// The chart has its own background, since a page's theme need not be the one that the browser prefers.
const STYLE = `
text { font: 13px system-ui, "Segoe UI", Helvetica, Arial, "DejaVu Sans", sans-serif; fill: #1f2328 }
.title { font-size: 16px; font-weight: 600 } .work { font-weight: 600 } .note { font-size: 12px; fill: #59636e }
.page { fill: #ffffff } .grid { stroke: #d8dee4 } .ink { stroke: #1f2328 } .target { stroke: #1f2328; fill: #ffffff }
.Deno { fill: #4b9bf0 } .Bun { fill: #e8a04c }
@media (prefers-color-scheme: dark) {
  text { fill: #e6edf3 } .note { fill: #9ea7b3 } .page { fill: #0d1117 } .grid { stroke: #30363d }
  .ink { stroke: #e6edf3 } .target { stroke: #e6edf3; fill: #0d1117 } .Deno { fill: #2f7bd9 } .Bun { fill: #b8741f }
}`;

/** An SVG with a bar for each target and runtime. The scale is logarithmic, and bars start at an equal rate. */
export function chartOf(outcomes: ReadonlyArray<Outcome>): string {
  const rows = targets.map((target) => ({
    ...target,
    bars: RUNTIMES.map((runtime) => {
      const outcome = outcomes.find((outcome) => outcome.job === target.job && outcome.runtime === runtime);
      return { runtime, ratios: outcome ? ratiosOf(outcome.results, target.peer) : [] };
    }),
  }));
  const all = rows.flatMap(({ least, bars }) => [least, ...bars.flatMap((bar) => bar.ratios)]);
  const [least, most] = [Math.min(...all) / 1.1, Math.max(...all) * 1.1];
  const x = (ratio: number): number =>
    Math.round(LEFT + (RIGHT - LEFT) * Math.log(ratio / least) / Math.log(most / least));
  const bottom = TOP + rows.length * ROW;

  const bar = (runtime: string, ratios: number[], y: number): string[] => {
    if (ratios.length === 0) return [text(RIGHT + 12, y + 12, "not measured", "note")];
    const [from, to] = [x(1), x(median(ratios))].sort((a, b) => a - b);
    const [low, high] = [x(Math.min(...ratios)), x(Math.max(...ratios))];
    return [
      `<rect class="${runtime}" x="${from}" y="${y}" width="${Math.max(1, to - from)}" height="${BAR}"/>`,
      `<path class="ink" fill="none" d="M${low} ${y + 4}v7m0 -3.5H${high}m0 -3.5v7"/>`,
      text(RIGHT + 12, y + 12, spread(ratios, median(ratios) < 10 ? 2 : 1)),
    ];
  };
  const legend = RUNTIMES.flatMap((runtime, at) => [
    `<rect class="${runtime}" x="${LEFT + at * 120}" y="48" width="12" height="12"/>`,
    text(
      LEFT + at * 120 + 18,
      59,
      `${runtime} ${outcomes.find((outcome) => outcome.runtime === runtime)?.version ?? ""}`,
    ),
  ]);
  const hardware = [...new Set(outcomes.map((outcome) => outcome.hardware))].join("; ");

  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${bottom + 56}" width="${WIDTH}" role="img">`,
    `<title>${TITLE}</title>`,
    `<style>${STYLE}\n</style>`,
    `<rect class="page" width="100%" height="100%" rx="8"/>`,
    text(16, 30, TITLE, "title"),
    ...legend,
    diamond(LEFT + 246, 54),
    text(LEFT + 258, 59, "Target on Deno"),
    text(RIGHT + 12, 59, "Median (range)", "note"),
    ...TICKS.filter((tick) => tick >= least && tick <= most).flatMap((tick) => [
      `<path class="${tick === 1 ? "ink" : "grid"}" d="M${x(tick)} ${TOP - 10}V${bottom - 4}"/>`,
      `<text class="note" x="${x(tick)}" y="${bottom + 12}" text-anchor="middle">${tick}×</text>`,
    ]),
    ...rows.flatMap(({ work, beside, least, bars }, row) => {
      const y = TOP + row * ROW;
      return [
        text(16, y + 12, work, "work"),
        text(16, y + 29, `beside ${beside}`, "note"),
        ...bars.flatMap(({ runtime, ratios }, at) => bar(runtime, ratios, y + at * (BAR + 2))),
        diamond(x(least), y - 2),
      ];
    }),
    text(16, bottom + 40, `Whole processes, on ${hardware}. Logarithmic scale; longer is faster.`, "note"),
    "</svg>\n",
  ].join("\n");
}

function diamond(x: number, y: number): string {
  return `<path class="target" d="M${x} ${y - 5}l5 5l-5 5l-5 -5z"/>`;
}

function text(x: number, y: number, words: string, kind?: string): string {
  const escaped = words.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
  return `<text${kind ? ` class="${kind}"` : ""} x="${x}" y="${y}">${escaped}</text>`;
}
