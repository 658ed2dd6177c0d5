import * as Effect from "effect/Effect";
import * as Stream from "effect/Stream";
import { Pipeline } from "tailrace";
import * as Cassandra from "tailrace/cassandra";
import { Cql } from "../../../core/cql.ts";

export const layerFor = ({ host, port }, options = {}) => Cassandra.layer({ contactPoints: [host], port, ...options });

export const read = (fixture, source, connection = {}) =>
  Pipeline.collectPromise(Pipeline.from(source).pipe(Pipeline.provide(layerFor(fixture, connection))));

export const collect = (fixture, options = {}, connection = {}) =>
  read(fixture, Cassandra.eventTable({ keyspace: fixture.keyspace, ...options }), connection);

/** Each id's sequence numbers, or other field, in the order of arrival. */
export function byId(events, field = "sequenceNr") {
  const ids = {};
  for (const event of events) (ids[event.persistenceId ?? event.id] ??= []).push(event[field]);
  return ids;
}

const stored = (value) => JSON.parse(JSON.stringify(value));

/**
 * Reads a journal split by split, as a runner would. With `resume`, every batch comes from a new `read` at a position
 * that went through JSON. `spy` sees each query and its page; `afterSplit` can write while the scan is under way.
 * With `emptyPages`, an empty page comes before each of the server's.
 */
export function scan(
  fixture,
  {
    pageSize = Infinity,
    resume = false,
    emptyPages = false,
    spy = undefined,
    afterSplit = undefined,
    source = Cassandra.eventTable({ keyspace: fixture.keyspace }),
  } = {},
) {
  const reading = Effect.gen(function* () {
    const session = yield* Cql;
    const execute = (statement, paging) =>
      session.execute(statement, paging?.size ? { ...paging, size: Math.min(paging.size, pageSize) } : paging).pipe(
        Effect.tap((page) => Effect.sync(() => spy?.(statement, page))),
      );
    const padded = (statement, { from = "", size = undefined } = {}) =>
      from.startsWith("after empty ")
        ? execute(statement, { size, from: from.slice("after empty ".length) || undefined })
        : Effect.succeed({ rows: [], next: `after empty ${from}` });
    const reader = yield* Effect.provideService(source.open, Cql, { execute: emptyPages ? padded : execute });
    const events = [];
    for (let splits = yield* reader.splits; splits.length > 0;) {
      const notes = new Map();
      for (const split of stored(splits)) {
        const memory = new Map();
        for (let from = undefined, more = true; more;) {
          const stream = reader.read(split, from, memory);
          const moved = (batch) => JSON.stringify(batch.position) !== JSON.stringify(from);
          const batches = yield* Stream.runCollect(resume ? Stream.takeUntil(stream, moved) : stream);
          for (const batch of batches) {
            events.push(...batch.values);
            for (const [key, value] of batch.remember ?? []) memory.set(key, value);
            for (const [key, note] of batch.notes ?? []) notes.set(key, stored(note));
          }
          more = resume && batches.some(moved);
          if (more) from = stored(batches.at(-1).position);
        }
        if (afterSplit) yield* Effect.promise(() => afterSplit(split));
      }
      splits = reader.nextRound ? yield* reader.nextRound(notes) : [];
    }
    return events;
  });
  return Effect.runPromise(Effect.scoped(reading).pipe(Effect.provide(layerFor(fixture))));
}
