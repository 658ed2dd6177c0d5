import type { Step } from "../../dsl/step.ts";
import type { Chunk } from "../task/consumer.ts";
import { copyFor } from "./hash.ts";
import { entityOf } from "./parcels.ts";

/** Divides a chunk among the copies of a step. A share can be empty. */
export type Router = (chunk: Chunk) => Chunk[];

/** Routes by the step's key, or spreads: one entity's events to one copy, and other values in turn. */
export function router(route: "key" | "spread", step: Step | undefined, copies: number): Router {
  if (route === "key") return routerBy((value) => copyFor(step!.key!(value as never), copies), copies, step!.news);
  // By split, so that reading a split again routes it alike, whatever else is read beside it.
  const turns = new Map<string | undefined, number>();
  return (chunk) => {
    let turn = turns.get(chunk.split) ?? 0;
    const shares = routerBy((value, origin) => {
      const entity = entityOf(origin ?? value);
      return entity === undefined ? turn = (turn + 1) % copies : copyFor(entity, copies);
    }, copies)(chunk);
    turns.set(chunk.split, turn);
    return shares;
  };
}

/** Routes each value to the copy that `choose` gives. */
export function routerBy(
  choose: (value: unknown, origin: unknown) => number,
  copies: number,
  newsOf?: Step["news"],
): Router {
  return ({ values, origins, split, lane }) => {
    const shares = Array.from(
      { length: copies },
      () => ({ values: [] as unknown[], origins: [] as unknown[], split, lane }),
    );
    let copy = 0;
    for (let index = 0; index < values.length; index++) {
      try {
        copy = choose(values[index], origins[index]);
      } catch {
        // The step meets the same failure, and its error policy deals with it.
        copy = 0;
      }
      shares[copy].values.push(values[index]);
      shares[copy].origins.push(origins[index]);
    }
    const news = newsOf?.(values.at(-1) as never);
    for (const share of news === undefined ? [] : shares) {
      if (share === shares[copy]) continue;
      share.values.push(news);
      share.origins.push(undefined);
    }
    return shares;
  };
}
