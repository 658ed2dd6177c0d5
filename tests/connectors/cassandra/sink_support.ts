import * as Effect from "effect/Effect";
import { Pipeline } from "tailrace";
import * as Cassandra from "tailrace/cassandra";
import { Cql } from "../../../core/cql.ts";
import { numbers } from "./journal_rows.ts";
import { layerFor } from "./support.ts";

export const texts = (persistenceId, first, last, more = {}) =>
  numbers(first, last).map((sequenceNr) => ({ persistenceId, sequenceNr, event: `e${sequenceNr}`, ...more }));

/** The Effect of a run from a source or an array into the fixture's keyspace. */
export const copying = (fixture, source, options = {}) =>
  Pipeline.run(
    Pipeline.from(source).pipe(
      Pipeline.to(Cassandra.journal({ keyspace: fixture.keyspace, ...options })),
      Pipeline.provide(layerFor(fixture)),
    ),
  );

export const write = (fixture, source, options = {}) => Effect.runPromise(copying(fixture, source, options));

export const rowsOf = async ({ client, keyspace }, table, columns = "*") =>
  (await client.execute(`SELECT JSON ${columns} FROM ${keyspace}.${table}`)).rows.map((row) => JSON.parse(row.get(0)));

/** Gives `use` a function that opens the sink, whose requests after that go through `around(request, statements)`. */
export const withSink = (fixture, options, use) =>
  Effect.runPromise(
    Effect.gen(function* () {
      const session = yield* Cql;
      return yield* use((around) => {
        let through = (request, _) => request;
        return Cassandra.journal({ keyspace: fixture.keyspace, ...options }).open({ untouched: true }).pipe(
          Effect.provideService(Cql, {
            execute: (statement, paging) =>
              Effect.suspend(() => through(session.execute(statement, paging), [statement])),
            batch: (statements) => Effect.suspend(() => through(session.batch(statements), statements)),
          }),
          Effect.tap(() => Effect.sync(() => through = around ?? through)),
        );
      });
    }).pipe(Effect.scoped, Effect.provide(layerFor(fixture))),
  );
