// A definition with its classes found and its parameters checked.
import type { Job, Pipeline } from "../../dsl/pipeline.ts";
import type { Item, ProcessorClass } from "../classes.ts";
import type { Element } from "../definition/element.ts";

export interface LoadedProcessor {
  readonly element: Element;
  /** The name under which others can use it as a service. */
  readonly id: string | undefined;
  readonly start: ReturnType<ProcessorClass["load"]>;
  readonly staysTogether: boolean;
  /** The ids of queues and sinks, by parameter. */
  readonly outlets: ReadonlyMap<string, ReadonlyArray<string>>;
  /** The ids of services, by parameter. */
  readonly services: ReadonlyMap<string, ReadonlyArray<string>>;
  readonly children: ReadonlyArray<LoadedProcessor>;
}

export interface ProcessCopy {
  readonly id: string;
  readonly outputs: ReadonlyArray<string>;
  readonly continues: boolean;
  readonly processors: ReadonlyArray<LoadedProcessor>;
}

/** The copies of a process that share one input, or a monitor, which has an interval in its place. */
export interface Process {
  readonly element: Element;
  readonly name: string;
  readonly input: string | undefined;
  readonly intervalMs: number | undefined;
  readonly groupBy: string | undefined;
  readonly copies: ReadonlyArray<ProcessCopy>;
}

export interface Service {
  readonly make: () => unknown;
  readonly stateless: boolean;
}

export interface Model {
  readonly properties: ReadonlyMap<string, string>;
  /** Each process that reads a stream or queue gets all of its items. */
  readonly broadcast: boolean;
  /** Set for a definition of streams-spark. */
  readonly batchMs: number | undefined;
  readonly streams: ReadonlyMap<string, Pipeline<Item, unknown>>;
  readonly sinks: ReadonlyMap<string, (items: Pipeline<Item, unknown>) => Job<unknown>>;
  readonly services: ReadonlyMap<string, Service>;
  readonly processes: ReadonlyArray<Process>;
}

/** The processors of all copies, at any depth. */
export function processorsOf({ copies }: Process): LoadedProcessor[] {
  const withNested = (processor: LoadedProcessor): LoadedProcessor[] => [
    processor,
    ...processor.children.flatMap(withNested),
  ];
  return copies.flatMap((copy) => copy.processors.flatMap(withNested));
}

/** The queues and sinks that a process can write to. */
export function targetsOf(process: Process): Set<string> {
  return new Set([
    ...process.copies.flatMap((copy) => copy.outputs),
    ...processorsOf(process).flatMap(({ outlets }) => [...outlets.values()].flat()),
  ]);
}

export function servicesOf({ services }: LoadedProcessor): string[] {
  return [...services.values()].flat();
}
