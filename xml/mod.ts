/**
 * Runs XML definitions of the `streams` framework: `import * as Xml from "tailrace/xml"`. The types are for classes of
 * your own.
 *
 * @module
 */
export type {
  Classes,
  Item,
  LoadedStream,
  Outlet,
  Parameters,
  ProcessContext,
  Processor,
  ProcessorClass,
  ServiceClass,
  SinkClass,
  StreamClass,
} from "./classes.ts";
export { compile, type CompileOptions } from "./compile/compile.ts";
