/** Runs XML definitions of the `streams` framework. The types are for classes of your own. */
export type * from "./classes.ts";
export { compile, type CompileOptions } from "./compile/compile.ts";
