// What the classes of a definition look like, built in or a user's.

/** An ordered, mutable map. A Java Double is a `number`; an Integer or a Long is a `bigint`. */
export type Item = Map<string, unknown>;

/** A queue or sink that a processor writes to. It gets a deep copy of each item. */
export interface Outlet {
  write(item: Item): void;
}

/** An element's attributes, with properties filled in. A wrong one throws an error with file, line and element. */
export interface Parameters {
  /** All of them, in the order of the document. */
  readonly all: ReadonlyMap<string, string>;
  text(name: string): string | undefined;
  required(name: string): string;
  number(name: string, otherwise: number): number;
  boolean(name: string, otherwise: boolean): boolean;
  /** Split at commas. Empty parts are dropped, and the others are not trimmed. */
  list(name: string): ReadonlyArray<string> | undefined;
  /** In milliseconds. */
  duration(name: string, otherwise: number): number;
  /** Throws an error with the element's place. */
  fail(problem: string, hint: string): never;
}

/** What a processor sees of its process. Each copy of the process has its own. */
export interface ProcessContext {
  readonly processId: string;
  /** The store behind `%{process.name}`. */
  readonly values: Map<string, unknown>;
  /** The definition's properties. */
  readonly properties: ReadonlyMap<string, string>;
  /** The queues or sinks that one of {@link ProcessorClass.outlets} names. */
  outlets(parameter: string): ReadonlyArray<Outlet>;
  /** The service that one of {@link ProcessorClass.services} names. */
  service(parameter: string): unknown;
  /** Writes a line to standard output. */
  print(line: string): void;
}

/** One running copy of a processor. `null` drops the item. */
export interface Processor {
  process(item: Item): Item | null;
  /** Called at the end of the input. It may still write to outlets. */
  finish?(): void;
}

/** The class of an element inside a `<process>`. */
export interface ProcessorClass {
  readonly kind: "processor";
  /** The parameters that name queues or sinks. */
  readonly outlets?: ReadonlyArray<string>;
  /** The parameters that name services. */
  readonly services?: ReadonlyArray<string>;
  /** Its copies would get in each other's way on threads, as when they write one file. */
  readonly staysTogether?: boolean;
  /** Checks the parameters at load, and gives what starts a copy. `children` runs the nested processors as a list. */
  load(parameters: Parameters): (context: ProcessContext, children: Required<Processor>) => Processor;
}

/** The class of a `<stream>`. */
export interface StreamClass {
  readonly kind: "stream";
  /** Checks the parameters at load. `nested` are the streams inside a multi-stream, by id. */
  load(parameters: Parameters, nested: ReadonlyMap<string, LoadedStream>): LoadedStream;
}

/** A stream whose parameters have been checked. */
export interface LoadedStream {
  /** True if it never ends by itself. */
  readonly endless: boolean;
  /** Reads the stream from its start, in batches. */
  readonly read: (signal: AbortSignal) => AsyncIterable<ReadonlyArray<Item>> | Iterable<ReadonlyArray<Item>>;
}

/** The class of a `<sink>`. */
export interface SinkClass {
  readonly kind: "sink";
  /** Checks the parameters at load, and gives what opens the sink. */
  load(parameters: Parameters): () => { write(item: Item): void; close?(): void };
}

/** The class of a `<service>`. */
export interface ServiceClass {
  readonly kind: "service";
  /** It never changes once made, so each thread may have its own. */
  readonly stateless?: boolean;
  /** Checks the parameters at load, and gives what makes the service. */
  load(parameters: Parameters): () => unknown;
}

/** Classes by their full Java name. */
export type Classes = Readonly<Record<string, ProcessorClass | StreamClass | SinkClass | ServiceClass>>;
