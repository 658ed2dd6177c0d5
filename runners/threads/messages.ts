// What the coordinator and its workers say to each other. Nodes go by their index in the plan.
import type { CheckpointChange, CheckpointEntry } from "../../core/checkpoint.ts";
import type { ErrorDetails } from "../../core/errors.ts";
import type { Json } from "../../core/json.ts";
import type { Batch, Split } from "../../core/source.ts";
import type { Counts } from "../../dsl/step.ts";
import type { Chunk } from "../task/consumer.ts";
import type { Readings } from "../watch/meters.ts";
import type { Blueprint } from "./origin.ts";
import type { Parcel } from "./parcels.ts";

/** Between the tasks of any two threads. The coordinator passes on what is for another worker. */
export type Traffic =
  & { readonly from: number; readonly to: number; readonly target: number; readonly senderLevel: number }
  & (
    /** Within a thread the chunk travels as it is. With neither, the sender has ended. */
    | { readonly kind: "data"; readonly parcel?: Parcel; readonly chunk?: Chunk }
    | { readonly kind: "taken"; readonly appetite: number }
  );

/** What a worker thread is opened with. */
export interface Setup extends Blueprint {
  readonly copies: number | undefined;
  readonly tracked: boolean;
  readonly ended: ReadonlyArray<string>;
  readonly retryForMs: number;
}

/** A piece of keyed state that workers hold. */
export interface SharedSection {
  readonly section: string;
  readonly node: number;
  readonly compound: boolean;
}

/** A worker's part of a checkpoint. Its counts are of this attempt alone. */
export interface Share {
  readonly counts: Readonly<Record<string, Counts>>;
  readonly ended: ReadonlyArray<string>;
  readonly sections: ReadonlyArray<{ section: string; size: number; changes: ReadonlyArray<CheckpointChange> }>;
}

export interface Assignment {
  readonly source: number;
  readonly split: Split<unknown>;
  readonly from: unknown;
  readonly memory: ReadonlyArray<readonly [string, Json]>;
}

/** What the coordinator can ask of a worker: the argument and the answer of each. */
export interface Calls {
  open: [Setup, ReadonlyArray<SharedSection>];
  /** Gives the size of the section afterwards. */
  restore: [{ readonly section: string; readonly entries: ReadonlyArray<CheckpointEntry> }, number];
  start: [null, void];
  read: [Assignment, void];
  hold: [{ readonly level: number; readonly final: boolean }, void];
  share: [null, Share];
  release: [null, void];
  close: [null, void];
}

export type ToWorker = Traffic | {
  readonly kind: "call";
  readonly id: number;
  readonly name: keyof Calls;
  readonly argument: unknown;
};

/** A worker has begun to deliver a batch. */
export interface Began {
  readonly kind: "began";
  readonly source: number;
  readonly split: string;
  readonly batch: Omit<Batch<unknown, unknown>, "values">;
  readonly count: number;
  readonly eventTime: number | undefined;
}

/** What a worker's meters have counted since it last said. */
export interface Metered {
  readonly kind: "metered";
  readonly readings: Readings;
}

export type FromWorker =
  | Traffic
  | Began
  | Metered
  | { readonly kind: "answer"; readonly id: number; readonly result: unknown }
  | { readonly kind: "progressed" }
  | { readonly kind: "log"; readonly level: "Warn" | "Error" | "Info"; readonly text: string }
  | { readonly kind: "failed"; readonly details: Omit<ErrorDetails, "cause">; readonly stack: string | undefined };
