import { nodesOf } from "../../dsl/plan.ts";
import type { Probe } from "../../runners/watch/watcher.ts";
import { count } from "../summary.ts";

/** A run's progress at one moment. */
export interface Progress {
  readonly read: number;
  readonly written: number;
  readonly perSecond: number;
  readonly fraction?: number;
  readonly secondsLeft?: number;
  readonly lagSeconds?: number;
  readonly lagEvents?: number;
}

const WINDOW_MS = 20_000;
const BAR_CELLS = 20;

/** Works out rate and time left from the last few looks at a run. */
export class Pace {
  readonly #looks: Array<{ readonly at: number; readonly read: number; readonly fraction: number | undefined }> = [];

  look(probe: Probe, behind: Readonly<Record<string, number>>, at: number): Progress {
    const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);
    const given = (kind: "source" | "sink"): number =>
      sum(nodesOf(probe.plan, kind).map(({ id }) => probe.meters.of(id).given));
    const sources = probe.sources();
    const live = sources.filter(({ endless }) => endless);
    const known = sources.length > 0 && sources.every(({ fraction }) => fraction !== undefined);
    const fraction = known ? sum(sources.map((source) => source.fraction!)) / sources.length : undefined;
    const read = given("source");

    this.#looks.push({ at, read, fraction });
    while (this.#looks.length > 2 && at - this.#looks[1].at >= WINDOW_MS) this.#looks.shift();
    const [first] = this.#looks;
    const from = this.#looks.find((look) => look.fraction !== undefined && look.fraction < fraction!);
    const lags = live.flatMap(({ lagMs }) => lagMs ?? []);
    const counts = live.flatMap(({ id }) => behind[id] ?? []);
    return {
      read,
      written: given("sink"),
      perSecond: at > first.at ? Math.round((read - first.read) * 1000 / (at - first.at)) : 0,
      fraction,
      secondsLeft: from && Math.ceil((1 - fraction!) * (at - from.at) / (fraction! - from.fraction!) / 1000),
      lagSeconds: lags.length > 0 ? Math.max(...lags) / 1000 : undefined,
      lagEvents: counts.length > 0 ? sum(counts) : undefined,
    };
  }
}

export function progressLine(progress: Progress, withBar: boolean): string {
  const { read, written, perSecond, fraction, secondsLeft, lagSeconds, lagEvents } = progress;
  const cells = Math.floor((fraction ?? 0) * BAR_CELLS);
  const bar = withBar ? `[${"#".repeat(cells).padEnd(BAR_CELLS, "-")}] ` : "";
  const lags = [
    lagEvents !== undefined && `${count(lagEvents)} events`,
    lagSeconds !== undefined && duration(lagSeconds),
  ];
  return [
    fraction !== undefined && `${bar}${Math.floor(fraction * 100)}%`,
    `read ${count(read)}`,
    `${count(perSecond)}/s`,
    secondsLeft !== undefined && fraction !== 1 && `${duration(secondsLeft)} left`,
    lags.some(Boolean) && `lag ${lags.filter(Boolean).join(" or ")}`,
    `wrote ${count(written)}`,
  ].filter(Boolean).join(", ");
}

function duration(seconds: number): string {
  const [size, unit] = ([[86_400, "d"], [3600, "h"], [60, "min"]] as const).find(([size]) => seconds >= 2 * size) ??
    [1, "s"];
  return `${Math.round(seconds / size)} ${unit}`;
}
