/**
 * Reduces values of type `A` to a result `B`, through a state `S` that is saved in checkpoints. The values may be split
 * into parts in any way: each part is added to a fresh `initial()`, and the parts are merged. `add` and `merge` may
 * change their first argument and return it. `merge` must leave its second alone, and share nothing with it that is
 * changed later.
 */
export interface Aggregator<A, S, B = S> {
  readonly initial: () => S;
  add(state: S, value: A): S;
  merge(a: S, b: S): S;
  /** Default: the state itself. It must not change the state. */
  result?(state: S): B;
}

/** The result of an aggregator's state. */
export function resultOf<S, B>(aggregator: Aggregator<never, S, B>, state: S): B {
  return aggregator.result === undefined ? state as unknown as B : aggregator.result(state);
}
