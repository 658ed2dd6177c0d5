import { usageError } from "../../core/errors.ts";
import { refuseUnknownOptions } from "../../core/options.ts";
import type { Job } from "../../dsl/pipeline.ts";
import type { Classes } from "../classes.ts";
import { loadDefinition } from "../definition/load.ts";
import { parametersOf } from "../definition/parameters.ts";
import { io } from "../io/mod.ts";
import { processors } from "../processors/mod.ts";
import { Catalog, type Connectors } from "./catalog.ts";
import { checkReferences } from "./check.ts";
import { loadElements } from "./load_model.ts";
import { wire } from "./wire.ts";

/** Options of {@link compile}. */
export interface CompileOptions {
  /** They count for more than those of the definition. */
  readonly properties?: Readonly<Record<string, string>>;
  /** Your own classes. They replace built-in ones of the same name. */
  readonly classes?: Classes;
  /** What the processes that read one input get. Default: `share`, but `all` with `spark-…` root attributes. */
  readonly consumers?: "share" | "all";
  /** Set this if the run has an `onError` policy, so that it applies to processors. */
  readonly hasErrorPolicy?: boolean;
  /** Is told of parts of the definition that are left out. Default: `console.warn`. */
  readonly warn?: (message: string) => void;
}

/**
 * Reads a definition, checks it, and gives it as a job. No stream or output is opened until the job runs.
 *
 * @example
 * ```ts
 * const job = await Xml.compile("orders.xml", { properties: { input: "orders.csv" } });
 * ```
 */
export async function compile(path: string, options: CompileOptions = {}): Promise<Job<unknown>> {
  refuseUnknownOptions("Xml.compile", options, ["properties", "classes", "consumers", "hasErrorPolicy", "warn"]);
  const { consumers = "share" } = options;
  if (consumers !== "share" && consumers !== "all") {
    throw usageError(`consumers cannot be "${consumers}"`, "Use share or all");
  }
  return await compileConnected(path, options);
}

/** {@link compile} with streams and sinks that are pipelines, which only the command line has. */
export async function compileConnected(
  path: string,
  options: CompileOptions & { readonly connectors?: Connectors },
): Promise<Job<unknown>> {
  const { warn = console.warn } = options;
  const { root, properties, warnings } = loadDefinition(path, new Map(Object.entries(options.properties ?? {})));
  for (const warning of warnings) warn(warning);
  const parameters = parametersOf(root, properties);
  const spark = [...root.attributes.keys()].some((name) => /^spark[-.]/.test(name));
  const known = { ...processors, ...io, ...options.connectors, ...options.classes };
  const catalog = new Catalog(known, parameters.list("import") ?? []);
  const batchMs = /[a-z]\s*$/.test(parameters.text("spark-batch-interval") ?? "")
    ? parameters.duration("spark-batch-interval", 1000)
    : parameters.number("spark-batch-interval", 1000);
  const model = {
    ...await loadElements(root, { catalog, properties, locals: {}, spark }, warn),
    properties,
    broadcast: (options.consumers ?? (spark ? "all" : "share")) === "all",
    batchMs: spark ? batchMs : undefined,
  };
  checkReferences(model);
  return wire(model, options.hasErrorPolicy ?? false);
}
