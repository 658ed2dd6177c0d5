import { Buffer } from "node:buffer";
import { usageError } from "../../../core/errors.ts";
import type { Json } from "../../../core/json.ts";
import { checkOptions } from "../read_options.ts";
import { compareTimeUuids, startOf, timeOf, uuidText } from "../timeuuid.ts";
import { type BucketSize, bucketSizeNamed } from "./buckets.ts";

/** Chooses the events of one tag. */
export interface EventsByTagOptions {
  readonly keyspace: string;
  /** The table of events. Default: `messages`. */
  readonly table?: string;
  /** The table that holds the tagged events. Default: found by its columns. */
  readonly tagTable?: string;
  readonly tag: string;
  /** Begin after an event's `offset`, or at a time: a `Date`, epoch milliseconds or ISO text. Default: the beginning. */
  readonly from?: string | number | Date;
  /** Go on with events that are written later. Default: false. */
  readonly follow?: boolean;
  /** The writers' `bucket-size`. A wrong one costs time, not events. Default: found in the data. */
  readonly bucketSize?: BucketSize;
  /** What to do when an id's tagged events have a gap that does not fill. `skip` warns of each. Default: `fail`. */
  readonly gaps?: "fail" | "skip";
  /** How long a gap is given to fill. Default: 10,000. */
  readonly gapTimeoutMs?: number;
  /** What to do at a row that holds no readable event. `skip` names each in a warning. Default: `fail`. */
  readonly damaged?: "fail" | "skip";
}

/** Where a read begins. */
export interface Start {
  /** Epoch milliseconds. */
  readonly time: number;
  includes(timestamp: Uint8Array): boolean;
}

/** The options, checked and with their defaults. */
export interface TagRead extends Required<Pick<EventsByTagOptions, "tag" | "follow" | "gaps" | "gapTimeoutMs">> {
  readonly start: Start | undefined;
  readonly bucketSize: BucketSize | undefined;
  readonly skipDamaged: boolean;
  /** What a checkpoint depends on. */
  readonly identity: Record<string, Json>;
}

const TIME_UUID = /^[\da-f]{8}-[\da-f]{4}-1[\da-f]{3}-[\da-f]{4}-[\da-f]{12}$/i;
const ISO_TIME = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[-+ ]\d\d:\d\d)?)?$/;
const LATEST = Date.UTC(5000, 0);

/** Throws a usage error for a wrong option. */
export function checkedTagRead(options: EventsByTagOptions): TagRead {
  const own = ["tagTable", "tag", "from", "follow", "bucketSize", "gaps", "gapTimeoutMs", "damaged"];
  checkOptions("Cassandra.eventsByTag", options, own);
  const { keyspace, table = "messages", tag, from, follow = false, gaps = "fail", gapTimeoutMs = 10_000 } = options;
  if (typeof tag !== "string" || tag === "") throw usageError("No tag is given", "Set tag to the tag to read");
  for (const [name, value] of Object.entries({ gaps, damaged: options.damaged ?? "fail" })) {
    if (value === "fail" || value === "skip") continue;
    throw usageError(`The option ${name} cannot be "${value}"`, "Use one of: fail, skip");
  }
  if (!Number.isSafeInteger(gapTimeoutMs) || gapTimeoutMs < 0) {
    throw usageError("gapTimeoutMs must be a whole number of milliseconds", "Leave it out to wait 10 seconds");
  }
  const exclusive = typeof from === "string" && TIME_UUID.test(from);
  const bound = exclusive
    ? Buffer.from(from.replaceAll("-", ""), "hex")
    : from === undefined
    ? undefined
    : startOf(millisecondsOf(from));
  return {
    tag,
    follow,
    gaps,
    gapTimeoutMs,
    start: bound && { time: timeOf(bound), includes: (it) => compareTimeUuids(it, bound) >= (exclusive ? 1 : 0) },
    bucketSize: options.bucketSize === undefined ? undefined : bucketSizeNamed(options.bucketSize),
    skipDamaged: options.damaged === "skip",
    identity: { keyspace, table, tag, from: bound ? uuidText(bound) : null },
  };
}

function millisecondsOf(from: string | number | Date): number {
  const time = typeof from === "string" ? parsed(from) : from instanceof Date ? from.getTime() : from;
  if (Number.isInteger(time) && time >= 0 && time < LATEST) return time;
  throw usageError(
    `The option from cannot be "${from}"`,
    "Give an event's offset, a time from 1970 on such as 2024-05-01T12:00:00Z, or epoch milliseconds",
  );
}

function parsed(text: string): number {
  // Fewer digits are more likely a year, a date or seconds.
  if (/^(0|\d{12,})$/.test(text)) return Number(text);
  const [, day, clock = "00:00", zone = "Z"] = ISO_TIME.exec(text) ?? [];
  // Date.parse takes the 30th of February. In a URL, a bare + has become a space.
  const exists = day !== undefined && new Date(day).toJSON()?.startsWith(day);
  return exists ? Date.parse(`${day}T${clock}${zone.replace(" ", "+")}`) : NaN;
}
