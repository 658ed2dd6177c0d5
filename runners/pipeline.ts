// The `Pipeline` namespace that users import: the DSL, and the ways to run it.
export * from "../dsl/mod.ts";
export { collect, collectPromise, run, runPromise, toAsyncIterable, toStream } from "./execute.ts";
export type { Origin, ReadOptions, RunOptions, SparkOptions } from "./options.ts";
export type { RunSummary } from "./summary.ts";
export { cache, type Cached, type CacheOptions } from "./tables/cache.ts";
export { lookup, type LookupOptions, type Matched } from "./tables/lookup.ts";
