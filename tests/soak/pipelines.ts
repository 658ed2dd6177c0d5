// The script that the runners run. Its orders are JSON in the environment, so that workers get them too.
import { existsSync } from "node:fs";
import process from "node:process";
import { setTimeout as sleep } from "node:timers/promises";
import * as Schema from "effect/Schema";
import { Pipeline } from "tailrace";
import * as Cassandra from "tailrace/cassandra";
import * as Kafka from "tailrace/kafka";
import * as Postgres from "tailrace/postgres";
import { MANIFEST } from "./events.ts";
import type { Places } from "./servers.ts";

const { name, places }: { name: "totals" | "relay"; places: Places } = JSON.parse(process.env.TAILRACE_SOAK_ORDERS!);
const { brokers, cassandra: { host, port }, keyspace, tag } = places;
const TYPES = { [MANIFEST]: Schema.Struct({ amount: Schema.Number }) };

/** In a slow spell, lets at most 50 events a second through: a quarter of what is written. */
const dawdle = (): Promise<void> | undefined => existsSync(places.slowFlag) ? sleep(20) : undefined;

const totals = () =>
  Pipeline.from(Kafka.eventStream({ topics: [places.inputTopic] })).pipe(
    Pipeline.decode(TYPES),
    Pipeline.keyBy((e) => e.persistenceId),
    Pipeline.scan(
      { sequenceNr: 0, amount: 0, total: 0 },
      ({ total }, { sequenceNr, event: { amount } }) => ({ sequenceNr, amount, total: total + amount }),
    ),
    Pipeline.to(Postgres.transaction({
      async each({ key, value }, sql) {
        await dawdle();
        const values = [key, value.sequenceNr, value.amount, value.total];
        await sql.query("INSERT INTO entries (id, sequence_nr, amount, total) VALUES ($1, $2, $3, $4)", values);
      },
    })),
    Pipeline.provide(Kafka.layer({ brokers })),
    Pipeline.provide(Postgres.layer({ url: places.postgresUrl })),
    Pipeline.provide(Postgres.checkpoints({ url: places.postgresUrl })),
  );

const relay = () =>
  Pipeline.from(Cassandra.eventsByTag({ keyspace, tag, follow: true })).pipe(
    Pipeline.decode(TYPES),
    Pipeline.tap(dawdle),
    Pipeline.to(Kafka.events({ topic: places.outputTopic })),
    Pipeline.provide(Cassandra.checkpoints({ keyspace: "progress" })),
    Pipeline.provide(Cassandra.layer({ contactPoints: [`${host}:${port}`] })),
    Pipeline.provide(Kafka.layer({ brokers })),
  );

export default { totals, relay }[name]();
