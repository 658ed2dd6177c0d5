export { from, type Input } from "./from.ts";
export { isJob, isPipeline, type Job, keyBy, type Keyed, type Pipeline, provide, to } from "./pipeline.ts";
export type { Transform } from "./pipeline.ts";
export type { ErrorPolicy, StepOptions } from "./step.ts";
export { decode, type Decoded } from "./steps/decode.ts";
export { fold, type KeyValue } from "./steps/fold.ts";
export { sortByKey } from "./steps/sort.ts";
export { filter, flatMap, map, mapAsync, take, tap } from "./steps/values.ts";
