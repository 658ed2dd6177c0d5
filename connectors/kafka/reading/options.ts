import { usageError } from "../../../core/errors.ts";
import { didYouMean } from "../../../core/suggest.ts";
import type { ReadOptions, StartFrom } from "./contract.ts";

const policies = ["fail", "start", "end"];
const FROM_HINT = 'Use "start", "end", a Date, { time } or { offset }';

/** The names of {@link ReadOptions}. */
export const readOptionNames: ReadonlyArray<string> = [
  "topics",
  "follow",
  "from",
  "outOfRange",
  "group",
  "sessionTimeoutMs",
];

/** A {@link StartFrom} as plain data. */
export type Start =
  | "start"
  | "end"
  | { readonly time: number }
  | { readonly offset: number | Readonly<Record<string, number>> };

/** Throws a usage error for a value that makes no sense. */
export function checkReadOptions(options: ReadOptions): void {
  const { topics, follow = false, from, outOfRange = "fail", group } = options;
  if (!Array.isArray(topics) || topics.length === 0 || topics.some((name) => typeof name !== "string" || name === "")) {
    throw usageError("topics must be a list of at least one name", 'Pass { topics: ["events"] }');
  }
  if (typeof follow !== "boolean") throw usageError(`follow cannot be "${follow}"`, "Use true or false");
  if (!policies.includes(outOfRange)) {
    throw usageError(`outOfRange cannot be "${outOfRange}"`, didYouMean(String(outOfRange), policies));
  }
  if (group !== undefined && (typeof group !== "string" || group === "")) {
    throw usageError("The consumer group has no name", "Set group to a name, or leave it out");
  }
  startOf(from);
}

/** Checks where a read begins, or throws a usage error. */
export function startOf(from: StartFrom = "start"): Start {
  if (from === "start" || from === "end") return from;
  if (from instanceof Date) return timeOf(from);
  if (typeof from !== "object" || from === null || Object.keys(from).length !== 1) {
    throw usageError(`from cannot be ${JSON.stringify(from)}`, FROM_HINT);
  }
  if ("time" in from) return timeOf(from.time);
  if (!("offset" in from)) throw usageError(`from has no option "${Object.keys(from)[0]}"`, FROM_HINT);
  const offsets = typeof from.offset === "object" && from.offset !== null ? Object.values(from.offset) : [from.offset];
  if (offsets.every((offset) => Number.isSafeInteger(offset) && offset >= 0)) return { offset: from.offset };
  throw usageError("An offset to start from is not a whole number of 0 or more", 'For the end, use from: "end"');
}

function timeOf(given: Date | number | string): Start {
  // Without a zone, the same text would mean another moment on another machine.
  const text = typeof given === "string" && /T[\d:.]+$/.test(given) ? `${given}Z` : given;
  const time = typeof text === "string" && !/^\d{4}-\d\d-\d\d(T|$)/.test(text) ? NaN : new Date(text ?? NaN).getTime();
  if (!Number.isNaN(time)) return { time };
  throw usageError(
    `"${given}" is not a time to start from`,
    "Give a Date, milliseconds, or text like 2024-05-01T12:00Z",
  );
}
