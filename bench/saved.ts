import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { messageOf } from "../core/errors.ts";
import type { Results } from "./report.ts";

/** What one job measured on one runtime. */
export interface Outcome {
  readonly job: string;
  readonly runtime: "Deno" | "Bun";
  readonly version: string;
  readonly hardware: string;
  /** 0 for a job that has no size. */
  readonly events: number;
  readonly results: Results;
  /** The first contender alone, at a tenth of the events. */
  readonly tenth?: Results | undefined;
}

/** The outcomes in a file of results; none if it does not exist. */
export function readOutcomes(path: string): Outcome[] {
  if (!existsSync(path)) return [];
  try {
    const outcomes = JSON.parse(readFileSync(path, "utf8"));
    if (Array.isArray(outcomes) && outcomes.every((outcome) => Array.isArray(outcome?.results))) return outcomes;
    throw new Error("it is not a list of jobs with their results");
  } catch (error) {
    throw new Error(`Cannot read results from ${path}: ${messageOf(error)}. Name another file with --json.`);
  }
}

/** Replaces the whole outcome of the same job and runtime, since a ratio holds only within one run. */
export function saveOutcome(path: string, outcome: Outcome): void {
  const keyOf = ({ job, runtime }: Outcome): string => `${job} ${runtime}`;
  const outcomes = [...readOutcomes(path).filter((other) => keyOf(other) !== keyOf(outcome)), outcome]
    .sort((a, b) => keyOf(a) < keyOf(b) ? -1 : 1);
  const rounded = (_: string, value: unknown): unknown => typeof value === "number" ? Number(value.toFixed(3)) : value;
  writeFileSync(path, `${JSON.stringify(outcomes, rounded, 2)}\n`);
}
