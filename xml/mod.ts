/** Runs XML definitions of the `streams` framework. These types are for classes of your own. */
export type * from "./classes.ts";
