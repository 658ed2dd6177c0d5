import process from "node:process";
import * as Schema from "effect/Schema";
import { Pipeline } from "tailrace";
import * as Cassandra from "tailrace/cassandra";
import * as Files from "tailrace/files";

const Deposited = Schema.Struct({ account: Schema.String, amount: Schema.Number });

export default Pipeline.from(Cassandra.eventTable({ keyspace: process.env.BENCH_KEYSPACE! })).pipe(
  Pipeline.decode({ "bank.Deposited": Deposited }),
  Pipeline.keyBy((e) => e.event.account),
  process.env.BENCH_COMBINE ? Pipeline.sum((e) => e.event.amount) : Pipeline.fold(0, (sum, e) => sum + e.event.amount),
  Pipeline.to(Files.stdout()),
  Pipeline.provide(Cassandra.layer({ contactPoints: [process.env.BENCH_NODE!] })),
);
