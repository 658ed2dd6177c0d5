import * as Effect from "effect/Effect";
import type { TailraceError } from "../../../core/errors.ts";
import { admit, type Admitted } from "./admit.ts";
import { appender, Overtaken } from "./append.ts";
import { CONCURRENCY, forAll } from "./batches.ts";
import type { Entry } from "./entries.ts";
import { chosenText, chosenTimes, type Head, loadHeads } from "./heads.ts";
import { catchUpTags, writeTags } from "./tags.ts";
import type { Target } from "./target.ts";

const HEADS_KEPT = 10_000;
const HOLES_NAMED = 10;

/** Makes the function that writes the ordered entries of some ids. After any failure it can be called again. */
export function entryWriter(
  target: Target,
): (byId: ReadonlyMap<string, ReadonlyArray<Entry>>) => Effect.Effect<void, TailraceError> {
  const append = appender(target);
  const warn = holeWarner();
  let [recent, older] = [new Map<string, Head>(), new Map<string, Head>()];

  /** A head is out of the cache while it is written to, so after a failure it is read from the target again. */
  function takeHead(id: string, entries: ReadonlyArray<Entry>): Head | undefined {
    const head = recent.get(id) ?? older.get(id);
    recent.delete(id);
    older.delete(id);
    if (head === undefined) return undefined;
    // Otherwise another worker may have written what lies between.
    return entries[0].sequenceNr === head.highest + 1 || entries.at(-1)!.sequenceNr <= head.highest ? head : undefined;
  }

  return Effect.fnUntraced(function* (byId) {
    const heads: Head[] = [];
    const unknown: string[] = [];
    // A newer runner may have stored these events under a time of its own choice, and another would double them.
    const untimed = [...byId.keys()].filter((id) =>
      (recent.has(id) || older.has(id)) && byId.get(id)!.some((entry) => entry.timestamp === undefined)
    );
    const times = yield* chosenTimes(target, untimed);
    for (const [id, entries] of byId) {
      const head = takeHead(id, entries);
      const overtaken = times.has(id) && times.get(id) !== (head && chosenText(head));
      if (head === undefined || overtaken) unknown.push(id);
      else heads.push(head);
    }
    const loaded = yield* loadHeads(target, unknown);
    for (const head of loaded) heads.push(head);
    const options = { concurrency: CONCURRENCY };
    const admitted = yield* Effect.forEach(heads, (head) => admit(target, head, byId.get(head.id)!), options);
    yield* forAll(loaded, (head) => catchUpTags(target, head));
    yield* Effect.forEach(admitted.filter(({ holes }) => holes.length > 0), warn);
    const written = yield* Effect.forEach(admitted.filter(({ entries }) => entries.length > 0), append, options);
    yield* writeTags(target, written);
    for (const head of heads) {
      if (recent.size >= HEADS_KEPT) [recent, older] = [new Map(), recent];
      recent.set(head.id, head);
    }
  }, Effect.retry({ while: (error) => error instanceof Overtaken }));
}

function holeWarner(): (admitted: Admitted) => Effect.Effect<void> {
  let named = 0;
  return Effect.fnUntraced(function* ({ head, holes }) {
    for (const [first, last] of holes.slice(0, HOLES_NAMED - named)) {
      yield* Effect.logWarning(
        `${JSON.stringify(head.id)} is written with a hole: it has no event ${first}` +
          `${last > first ? ` to ${last}` : ""}. Pekko recovers it only with gap-free-sequence-numbers = off` +
          (++named === HOLES_NAMED ? ". Further holes are not named: inspect finds them" : ""),
      );
    }
  });
}
