import process from "node:process";
import * as Schema from "effect/Schema";
import { Pipeline } from "tailrace";
import * as Cassandra from "tailrace/cassandra";
import * as Eventuate from "tailrace/eventuate";

const Deposited = Schema.Struct({ account: Schema.String, amount: Schema.Number });

export default Pipeline.from(Eventuate.eventBatch("bench", { keyspace: process.env.BENCH_KEYSPACE! })).pipe(
  Pipeline.decode({ "bank.Deposited": Deposited }),
  Pipeline.keyBy((e) => e.payload.account),
  Pipeline.fold(0, (sum, e) => sum + e.payload.amount),
  Pipeline.provide(Cassandra.layer({ contactPoints: [process.env.BENCH_NODE!] })),
);
