// Sums the deposits of each account in a Pekko or Akka journal: deno task tailrace run examples/balances.ts
import { Schema } from "effect";
import { Pipeline } from "tailrace";
import * as Cassandra from "tailrace/cassandra";
import * as Files from "tailrace/files";

const Deposited = Schema.Struct({ account: Schema.String, amount: Schema.Number });

export default Pipeline.from(Cassandra.eventTable({ keyspace: "akka" })).pipe(
  Pipeline.decode({ "bank.Deposited": Deposited }), // keeps these types; from here on `event` is typed
  Pipeline.keyBy((e) => e.event.account),
  Pipeline.fold(0, (sum, e) => sum + e.event.amount), // gives { key, value }
  Pipeline.to(Files.ndjson("balances.ndjson", { overwrite: true })),
  Pipeline.provide(Cassandra.layer({ contactPoints: ["127.0.0.1"] })),
);
