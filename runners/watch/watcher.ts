import * as Context from "effect/Context";
import type * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import type { Plan } from "../../dsl/plan.ts";
import type { Meters } from "./meters.ts";

/** How far one source has come. */
export interface SourceStatus {
  readonly id: string;
  readonly endless: boolean;
  /** Of a bounded source: the part of this round that has been read, from 0 to 1, where that can be told. */
  readonly fraction: number | undefined;
  /** Of an endless source: how old the last events of its slowest split were when they were read. */
  readonly lagMs: number | undefined;
}

/** A window on a run that is under way. Looking costs the run nothing until someone does. */
export interface Probe {
  readonly plan: Plan;
  readonly meters: Meters;
  /** Whether its sources and sinks are open, and it has not been told to stop. */
  isRunning(): boolean;
  sources(): ReadonlyArray<SourceStatus>;
  /** Asks the servers how many records each source has yet to read, where they can tell. */
  readonly behind: Effect.Effect<Readonly<Record<string, number>>>;
  /** Absent in a run without checkpoints. */
  checkpoint(): { readonly ageMs: number; readonly isCurrent: boolean } | undefined;
}

/** Is shown each attempt of a run, for as long as its scope lasts. */
export type Watch = (probe: Probe) => Effect.Effect<void, never, Scope.Scope>;

/** Who watches the runs of an Effect. A run inside a run, such as a lookup's, is not shown. */
export const Watcher: Context.Reference<Watch | undefined> = Context.Reference<Watch | undefined>("tailrace/Watcher", {
  defaultValue: () => undefined,
});
