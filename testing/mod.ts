/**
 * Tests for pipelines and connectors, under any test framework.
 *
 * @module
 */
export { type CollectingSink, collectingSink } from "./collecting_sink.ts";
export { checkSink, type SinkCheckOptions, type SinkSubject } from "./conformance/sink.ts";
export { checkSource, type SourceSubject } from "./conformance/source.ts";
export { checkStore } from "./conformance/store.ts";
export type { CheckOptions } from "./conformance/suite.ts";
export { runThroughCrashes } from "./crashes.ts";
export { crash, type Gate, gate, type Marker, pause } from "./markers.ts";
export { testSource, type TestSourceOptions } from "./test_source.ts";
export { type VirtualTime, virtualTime } from "./virtual_time.ts";
