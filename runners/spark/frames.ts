// What travels through Spark. A row is a label that picks the next task, a key by which that task's rows are sorted,
// and a frame. Frames are JSON text, which has no tab and no line break, so that nothing needs escaping.
import type { CheckpointChange } from "../../core/checkpoint.ts";
import type { Json } from "../../core/json.ts";
import type { Counts } from "../../dsl/step.ts";
import type { Origin } from "../options.ts";
import type { Assignment } from "../threads/messages.ts";
import type { Blueprint } from "../threads/origin.ts";
import type { Parcel } from "../threads/parcels.ts";
import type { Readings } from "../watch/meters.ts";
import type { Layout } from "./layout.ts";

/** The stage, and the label, of frames for the coordinator. */
export const HOME = -1;
/** The key of a task's first row, and that of a row that only shows that the task is alive. */
export const [ORDER_KEY, HEARTBEAT_KEY] = ["0", "-"];
/** State comes next, then what the task must know before its first value. Values follow, by {@link sequenceKey}. */
export const [STATE_KEY, NEWS_KEY] = ["1", "2"];
/** Separates the parts of a frame. JSON escapes it. */
export const GAP = "\x1f";

/** What all tasks of a run are told. It reaches them without passing through a file, so it can hold secrets. */
export interface Briefing {
  readonly origin: Origin;
  readonly blueprint: Blueprint;
  readonly layout: Layout;
  readonly retryForMs: number;
}

/** What one task is to do. */
export interface TaskOrder {
  /** Counts the Spark jobs of the run. */
  readonly job: number;
  readonly trip: number;
  readonly stage: number;
  readonly copy: number;
  /** Its output for later stages waits in Spark's cache for another job. */
  readonly parked: boolean;
  /** The run can never resume, so its steps give up what they can. */
  readonly final: boolean;
  /** The ids of the nodes that had ended before this job, and the indexes of all that have once it is over. */
  readonly ended: ReadonlyArray<string>;
  readonly over: ReadonlyArray<number>;
  /** Sorts whose values all go to their first copy, which has their state. */
  readonly undivided: ReadonlyArray<number>;
  readonly watermarks: Readonly<Record<number, number>>;
  readonly handouts: Readonly<Record<number, Json>>;
  readonly reads: ReadonlyArray<Assignment>;
  /** Endless splits are read for `ms` or until `bytes` have been sent, and for up to `quietMs` if they give nothing. */
  readonly limits: { readonly ms: number; readonly bytes: number; readonly quietMs: number };
}

/** How far a task came in one split. */
export interface SplitReport {
  readonly source: number;
  readonly split: string;
  readonly count: number;
  readonly eventTime?: number;
  readonly done: boolean;
  /** All its batches as one. Absent if there was none. */
  readonly batch?: { position: unknown; notes: Array<[string, Json]>; remember: Array<[string, Json]> };
}

/** The last frame of a task. */
export interface Receipt {
  readonly stage: number;
  /** Tells this attempt's output from another's. Every task of the next stage hears it. */
  readonly stamp: number;
  /** The stamps that it heard, added up. */
  readonly heard: number;
  readonly counts: Readonly<Record<string, Counts>>;
  readonly readings: Readings;
  readonly splits: ReadonlyArray<SplitReport>;
  readonly sinks: Readonly<Record<number, Json>>;
  /** How long until one of its timers is due. */
  readonly dueInMs: number | null;
}

export interface StateFrame {
  readonly kind: "state";
  readonly node: number;
  readonly section: string;
  readonly compound: boolean;
  readonly entries: ReadonlyArray<readonly [key: string, value: CheckpointChange["value"]]>;
}

export type Content =
  | { readonly kind: "values"; readonly node: number; readonly parcel: Parcel }
  | StateFrame
  | { readonly kind: "stamp"; readonly stamp: number }
  /** Keys of a sort, of which each stands for `weight` values. */
  | { readonly kind: "sample"; readonly node: number; readonly weight: number; readonly keys: string }
  | { readonly kind: "receipt"; readonly receipt: Receipt }
  | { readonly kind: "log"; readonly level: "Info" | "Warn" | "Error" | "stdout" | "stderr"; readonly text: string };

/** The task that a frame is for. The stages before it pass it on unread. */
export interface Address {
  readonly stage: number;
  readonly copy: number;
}

export function writeFrame({ stage, copy }: Address, content: Content): string {
  if (content.kind !== "values") return `${stage} ${copy} ${JSON.stringify(content)}`;
  // The values are text already, and would only grow inside a JSON string.
  const { values, origins = "", ...parcel } = content.parcel;
  return `${stage} ${copy} ${JSON.stringify({ ...content, parcel })}${GAP}${origins}${GAP}${values}`;
}

export function addressOf(frame: string): Address {
  const [stage, copy] = frame.slice(0, 24).split(" ", 2).map(Number);
  return { stage, copy };
}

export function contentOf(frame: string): Content {
  const [head, origins, values] = frame.slice(frame.indexOf("{")).split(GAP);
  const content = JSON.parse(head);
  return values === undefined
    ? content
    : { ...content, parcel: { ...content.parcel, values, origins: origins || undefined } };
}

/** Sorts frames by job, stage, task and the order in which they were sent. That keeps each id's events in order. */
export function sequenceKey(job: number, { stage, copy }: Address, sent: number): string {
  const digits = (count: number, width: number): string => count.toString(36).padStart(width, "0");
  return `3${digits(job, 6)}${digits(stage, 2)}${digits(copy, 4)}${digits(sent, 7)}`;
}

/** Adds stamps up, in any order. */
export function withStamp(sum: number, stamp: number): number {
  return (sum + stamp) % 2 ** 48;
}
