// Pipelines that the tests run here and on Spark. Tasks load this module too.
import { appendFileSync, existsSync, renameSync, writeFileSync } from "node:fs";
import process from "node:process";
import * as BigDecimal from "effect/BigDecimal";
import * as Stream from "effect/Stream";
import { Pipeline, Source } from "../../../mod.ts";
import * as Cassandra from "../../../connectors/cassandra/mod.ts";
import * as Files from "../../../connectors/files/mod.ts";
import * as Kafka from "../../../connectors/kafka/mod.ts";
import * as Postgres from "../../../connectors/postgres/mod.ts";
import { range, sleep } from "../../support/pipelines.ts";
import threadsPipeline, { SAME } from "../threads/pipelines.ts";

const isLive = (name) => /live/.test(name);
const tagged = (name) => SAME[name]().pipe(Pipeline.map((value) => ({ name, value })));
const suite = (live) => Pipeline.merge(...Object.keys(SAME).filter((name) => isLive(name) === live).map(tagged));
const inOrder = (hash, n) => (hash * 31 + n) % 1_000_003;

/** One side comes straight from the first trip, and the other by way of the coordinator. */
function joinOverTwoTrips() {
  const read = () => Stream.make({ values: range(10).map((timestamp) => ({ timestamp })), position: 1 });
  const ticks = Pipeline.from(Source.make({ name: "ticks", endless: true, read }));
  const keyed = Pipeline.keyBy(({ timestamp }) => timestamp);
  return ticks.pipe(keyed, Pipeline.join(ticks.pipe(Pipeline.copies(1), keyed), { withinMs: 1 }));
}

const ODD = ["tab\t", "line\r\n", "\\N", "\x1f", "\ud800", "é😀", "'; DROP TABLE x; $(false) ${x}", 2n ** 70n, -0];

const PIPELINES = {
  bounded: () => suite(false),
  live: () => Pipeline.merge(suite(true), joinOverTwoTrips()),
  failing: () => threadsPipeline("failing"),
  /** Equal keys show whether the sort is stable. */
  sorted: ({ path }) =>
    Pipeline.from(range(30_000)).pipe(
      Pipeline.map((n) => ({ n, odd: [ODD[n % ODD.length]].map(String), wide: BigDecimal.make(BigInt(n) ** 5n, 3) })),
      Pipeline.sortBy(({ n }) => (n * 7919) % 1000, { descending: true }),
      Pipeline.to(Files.ndjson(path)),
    ),
  /** Its first reducer to get a value waits, once, until the test has killed its executor. */
  journal: ({ node, keyspace, folder }) =>
    Pipeline.from(Cassandra.eventTable({ keyspace })).pipe(
      Pipeline.keyBy((e) => e.persistenceId),
      Pipeline.scan(0, (hash, e) => inOrder(hash, e.sequenceNr)),
      Pipeline.tap(({ key }) => {
        if (key !== "id-3" || existsSync(`${folder}/worker`)) return;
        writeFileSync(`${folder}/draft`, `${process.pid}`);
        renameSync(`${folder}/draft`, `${folder}/worker`);
        return sleep(600_000);
      }),
      Pipeline.to(Files.ndjson(`${folder}/out`)),
      Pipeline.provide(Cassandra.layer({ contactPoints: [node] })),
    ),
  /** Running hashes into PostgreSQL, which also keeps the checkpoint, and windows into a file. */
  topic: ({ brokers, topic, url, folder }) => {
    const values = Pipeline.from(Kafka.records({ topics: [topic], follow: true, value: "json" })).pipe(
      Pipeline.map(({ value }) => value),
      Pipeline.keyBy(({ id }) => id),
    );
    return Pipeline.all(
      values.pipe(
        Pipeline.scan(0, (hash, { n }) => inOrder(hash, n)),
        Pipeline.to(Postgres.table({ table: "hashes", key: ["key"] })),
      ),
      values.pipe(
        Pipeline.tumblingWindow(100, Pipeline.Aggregator.count(), { time: ({ n }) => n, disorderMs: 20 }),
        Pipeline.to(Files.ndjson(`${folder}/windows`)),
      ),
    ).pipe(Pipeline.provide(Kafka.layer({ brokers })), Pipeline.provide(Postgres.layer({ url })));
  },
  /** Its tasks say who they are, and never end. */
  stuck: ({ folder }) =>
    Pipeline.from(Source.make({
      name: "stuck",
      splits: () => ["a", "b"],
      async *read(split) {
        yield { values: [split], position: 1 };
      },
    })).pipe(Pipeline.tap(() => (appendFileSync(`${folder}/workers`, `${process.pid}\n`), sleep(600_000)))),
};

export default function pipelineNamed({ name, ...settings }) {
  return PIPELINES[name](settings);
}
