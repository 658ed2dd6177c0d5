// Copies the reference journal to a new keyspace and prints its name. Given such a name, it drops that keyspace.
import process from "node:process";
import * as Effect from "effect/Effect";
import { Pipeline } from "tailrace";
import * as Cassandra from "tailrace/cassandra";
import { Cql, quoteName } from "../../core/cql.ts";

const layer = Cassandra.layer({ contactPoints: [process.env.BENCH_NODE!] });
const [used] = process.argv.slice(2);
if (used === undefined) {
  const keyspace = `bench_copy_${Date.now()}`;
  await Effect.runPromise(
    Pipeline.from(Cassandra.eventTable({ keyspace: process.env.BENCH_KEYSPACE! })).pipe(
      Pipeline.to(Cassandra.journal({ keyspace })),
      Pipeline.provide(layer),
      Pipeline.run,
    ),
  );
  console.log(keyspace);
} else {
  const drop = Cql.use((session) => session.execute({ text: `DROP KEYSPACE ${quoteName(used)}` }));
  await Effect.runPromise(Effect.provide(drop, layer));
}
