import type { Json } from "../core/json.ts";
import type { ErrorPolicy } from "../dsl/step.ts";

/** The URL of a module whose default export is the pipeline, or a function that makes it from `args`. */
export interface Origin {
  readonly module: string;
  readonly args?: Json;
}

/** How to run a job. */
export interface RunOptions {
  /** The name under which progress is saved. It is needed when a checkpoint store is provided. */
  readonly name?: string;
  /** Lets every file sink replace existing output. */
  readonly overwrite?: boolean;
  /** For the steps that have no policy of their own. Default: `fail`. */
  readonly onError?: ErrorPolicy;
  /** Abort it for a clean stop: the run finishes the work in hand, saves a checkpoint and returns. */
  readonly stop?: AbortSignal;
  /** How many worker threads share the work. With 1 there is none, even for a stage that asks for copies. */
  readonly copies?: number;
  /** Where worker threads get the pipeline from. Text is a module's URL. */
  readonly origin?: string | Origin;
  /** Default: 1000. */
  readonly checkpointEveryMs?: number;
  /** How long to keep trying when a server goes away in mid-run. Default: five minutes. */
  readonly retryForMs?: number;
}
