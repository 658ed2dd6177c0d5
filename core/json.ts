/** Plain data that survives `JSON.stringify`. Splits, positions and pending commits must be of this kind. */
export type Json = null | boolean | number | string | ReadonlyArray<Json> | {
  readonly [key: string]: Json | undefined;
};
