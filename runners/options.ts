import type { Json } from "../core/json.ts";
import { refuseUnknownOptions } from "../core/options.ts";
import type { ErrorPolicy } from "../dsl/step.ts";

/** The URL of a module whose default export is the pipeline, or a function that makes it from `args`. */
export interface Origin {
  readonly module: string;
  readonly args?: Json;
}

/** Settings of a run on Spark. */
export interface SparkOptions {
  /** How long each epoch reads an endless source. Default: 5000. */
  readonly epochMs?: number;
  /** Whether this process's runtime is sent to the executors. Default: only if they lack it. */
  readonly runtime?: "ship" | "installed";
  /** Options for spark-submit, such as `["--executor-memory", "4g"]`. */
  readonly submit?: ReadonlyArray<string>;
  /** Lets spark-submit start a Connect server that cannot be bound to loopback. */
  readonly allowExposedConnect?: boolean;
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
  /**
   * How many worker threads share the work. With 1 there is none, even for a stage that asks for copies. On Spark: how
   * many tasks share a step. Default there: the cluster's cores.
   */
  readonly copies?: number;
  /** Runs on Spark: a Spark Connect URL (`sc://host:15002`), or any master URL that spark-submit takes. */
  readonly master?: string;
  readonly spark?: SparkOptions;
  /** Where worker threads and Spark tasks get the pipeline from. Text is a module's URL. */
  readonly origin?: string | Origin;
  /** How often progress is saved. Default: 1000. */
  readonly checkpointEveryMs?: number;
  /** How long to keep trying when a server goes away in mid-run. Default: five minutes. */
  readonly retryForMs?: number;
}

const READ_OPTIONS = ["onError", "stop", "retryForMs", "copies", "origin", "master", "spark"] as const;
const RUN_OPTIONS = [...READ_OPTIONS, "name", "overwrite", "checkpointEveryMs"];

/** How to run a pipeline whose values stay in memory. Such a run always starts afresh. */
export type ReadOptions = Pick<
  RunOptions,
  "onError" | "stop" | "retryForMs" | "copies" | "origin" | "master" | "spark"
>;

/** Throws a usage error for an option that the call does not have. */
export function checkOptions(call: "run" | "collect" | "toStream", options: RunOptions): void {
  refuseUnknownOptions(call, options, call === "run" ? RUN_OPTIONS : READ_OPTIONS);
  refuseUnknownOptions("spark", options.spark ?? {}, ["epochMs", "runtime", "submit", "allowExposedConnect"]);
}
