import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import type { PlanNode } from "../../dsl/plan.ts";
import type { Feed } from "../local/feed.ts";
import type { Probe } from "./watcher.ts";

/** A scrape must not hang on a server that is away. */
const ASK_MS = 2000;

interface Parts extends Pick<Probe, "plan" | "meters" | "checkpoint"> {
  readonly feeds: ReadonlyMap<PlanNode, Feed>;
  readonly stop: AbortSignal | undefined;
}

/** The probe of one attempt. It runs until its scope closes. */
export function probeOf({ feeds, stop, ...parts }: Parts): Effect.Effect<Probe, never, Scope.Scope> {
  let open = true;
  const live = [...feeds].filter(([node]) => node.endless);
  const behind = Effect.forEach(
    live,
    ([{ id }, feed]) =>
      Effect.suspend(() => (open && feed.behind()) || Effect.undefined).pipe(
        Effect.timeout(ASK_MS),
        Effect.match({ onFailure: () => [], onSuccess: (count) => count === undefined ? [] : [[id, count] as const] }),
      ),
    { concurrency: "unbounded" },
  );
  return Effect.as(Effect.addFinalizer(() => Effect.sync(() => void (open = false))), {
    ...parts,
    isRunning: () => open && !stop?.aborted,
    sources: () => open ? Array.from(feeds.values(), (feed) => feed.status()) : [],
    behind: Effect.map(behind, (counts) => Object.fromEntries(counts.flat())),
  });
}
