// Keeps each account's running balance in PostgreSQL, exactly once, and prints the table. PG* variables name the server.
import process from "node:process";
import * as Schema from "effect/Schema";
import pg from "pg";
import { Pipeline } from "tailrace";
import * as Kafka from "tailrace/kafka";
import * as Postgres from "tailrace/postgres";

const Deposited = Schema.Struct({ account: Schema.String, amount: Schema.Number });

await Pipeline.runPromise(
  Pipeline.from(Kafka.eventStream({ topics: [process.env.BENCH_TOPIC!], follow: false })).pipe(
    Pipeline.decode({ "bank.Deposited": Deposited }),
    Pipeline.keyBy((e) => e.event.account),
    Pipeline.scan(0, (balance, e) => balance + e.event.amount),
    Pipeline.to(Postgres.table({ table: "balances", key: ["key"] })),
    Pipeline.provide(Kafka.layer({ brokers: [process.env.BENCH_BROKER!] })),
    Pipeline.provide(Postgres.layer({})),
    Pipeline.provide(Postgres.checkpoints({})),
  ),
  { name: "balances" },
);

const client = new pg.Client();
await client.connect();
const { rows } = await client.query("SELECT key, value FROM balances");
await client.end();
console.log(rows.map(({ key, value }) => JSON.stringify({ key, value: Number(value) })).join("\n"));
