import type { ErrorPolicy } from "../dsl/step.ts";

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
  /** Default: 1000. */
  readonly checkpointEveryMs?: number;
  /** How long to keep trying when a server goes away in mid-run. Default: five minutes. */
  readonly retryForMs?: number;
}
