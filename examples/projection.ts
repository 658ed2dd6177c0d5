// Keeps each account's balance current in PostgreSQL, exactly once. The database comes from PGHOST, PGDATABASE and so on.
import { Schema } from "effect";
import { Pipeline } from "tailrace";
import * as Cassandra from "tailrace/cassandra";
import * as Postgres from "tailrace/postgres";

const Movement = Schema.Struct({ account: Schema.String, amount: Schema.Number });

export default Pipeline.from(Cassandra.eventsByTag({ keyspace: "akka", tag: "account", follow: true })).pipe(
  Pipeline.decode({ "bank.Deposited": Movement, "bank.Withdrawn": Movement }),
  Pipeline.keyBy((e) => e.event.account),
  Pipeline.scan(0, (balance, e) => e.type === "bank.Deposited" ? balance + e.event.amount : balance - e.event.amount),
  Pipeline.map(({ key, value }) => ({ account: key, balance: value })),
  Pipeline.to(Postgres.table({ table: "balances", key: ["account"] })),
  Pipeline.provide(Cassandra.layer({ contactPoints: ["127.0.0.1"] })),
  Pipeline.provide(Postgres.layer({})),
  Pipeline.provide(Postgres.checkpoints({})), // committed together with the rows, so a restart goes on from there
);
