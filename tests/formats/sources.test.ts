// Each source, stopped with a part delivered. Resumed, it must deliver exactly the rest.
import assert from "node:assert/strict";
import { join } from "node:path";
import * as Layer from "effect/Layer";
import * as Effect from "effect/Effect";
import { Pipeline, Sink } from "tailrace";
import * as Cassandra from "tailrace/cassandra";
import * as Eventuate from "tailrace/eventuate";
import * as Files from "tailrace/files";
import * as Kafka from "tailrace/kafka";
import * as Sqlite from "tailrace/sqlite";
import { connect } from "../../connectors/kafka/client/connection.ts";
import { settingsOf } from "../../connectors/kafka/settings.ts";
import { STORES } from "../conformance/targets.ts";
import { freePorts } from "../services/mod.ts";
import { range } from "../support/pipelines.ts";
import { editCheckpoints, keptTest, note, noted } from "./kept.ts";

const HALF = 12;
const events = range(2 * HALF).map((n) => ({
  persistenceId: `id-${n % 3}`,
  sequenceNr: Math.floor(n / 3) + 1,
  event: `e${n}`,
  tags: n % 2 === 0 ? ["even"] : [],
}));
const [early, late] = [events.slice(0, HALF), events.slice(HALF)];
const namesOf = (events) => events.map(({ event }) => event);
const all = () => true;
const ofId = ({ persistenceId }) => persistenceId === "id-1";
const tagged = ({ tags }) => tags.length > 0;

const write = (values, sink, layer = Layer.empty) =>
  Pipeline.runPromise(Pipeline.from(values).pipe(Pipeline.to(sink), Pipeline.provide(layer)));

/** Goes on with a run, until its input ends or it has delivered `enough`. */
async function read(place, name, source, layer, enough = Infinity) {
  const [stopping, delivered] = [new AbortController(), []];
  const take = (value) => {
    if (delivered.push(value.event ?? value.payload ?? value) >= enough) stopping.abort();
  };
  // After `forEach`, the checkpoint holds the rest of the batch, which for these files is megabytes.
  const inBatches = Pipeline.to(Sink.make({ name: "taken", write: (values) => values.forEach(take) }));
  const job = Pipeline.from(source).pipe(
    FILES.includes(name) ? inBatches : Pipeline.forEach(take),
    Pipeline.provide(layer),
    Pipeline.provide(await STORES.SQLite.open(place)),
  );
  await Pipeline.runPromise(job, { name, stop: stopping.signal });
  return delivered;
}

/**
 * Each of `reads` is a source and the events that it wants. An endless one is stopped after the early events, and the
 * late ones are written once the copy is back. A bounded one is stopped after its first batch.
 */
function keptPositions(name, { needs, layer, fill, refill, reads, around = (_, action) => action() }) {
  keptTest(name, {
    needs,
    async store(place) {
      await fill(place, early);
      await around(place, async (address) => {
        for (const [run, [source, wanted]] of Object.entries(reads(place, address))) {
          const enough = source.endless ? early.filter(wanted).length : 1;
          note(place, run, await read(place, run, source, layer(place), enough));
        }
      });
    },
    async open(place) {
      await refill?.(place, early);
      await around(place, async (address) => {
        const runs = Object.entries(reads(place, address));
        for (const endless of [false, true]) {
          if (endless) await fill(place, late);
          for (const [run, [source, wanted]] of runs.filter(([, [source]]) => source.endless === endless)) {
            const [expected, before] = [namesOf((endless ? events : early).filter(wanted)), noted(place, run)];
            const enough = endless ? expected.length - before.length : Infinity;
            const rest = await read(place, run, source, layer(place), enough);
            assert.deepEqual([...before, ...rest].sort(), expected.sort(), run);
          }
        }
      });
    },
  });
}

const journalReads = (connector, options, followsTable) => ({
  table: [connector.eventTable(options), all],
  ...followsTable && { table_live: [connector.eventTable({ ...options, follow: true }), all] },
  ...Object.fromEntries([false, true].flatMap((follow) => [
    [`id${follow ? "_live" : ""}`, [
      connector.eventsByPersistenceId({ ...options, persistenceId: "id-1", follow }),
      ofId,
    ]],
    [`tag${follow ? "_live" : ""}`, [connector.eventsByTag({ ...options, tag: "even", follow }), tagged]],
  ])),
});

const sqlite = ({ folder }) => Sqlite.layer({ path: join(folder, "events.db") });
const cassandra = ({ cassandra: { host, port } }) => Cassandra.layer({ contactPoints: [host], port });
const kafka = ({ kafka: brokers }) => Kafka.layer({ brokers });

keptPositions("positions in a SQLite journal", {
  layer: sqlite,
  fill: (place, events) => write(events, Sqlite.journal(), sqlite(place)),
  reads: () => journalReads(Sqlite, {}, true),
});

keptPositions("positions in a Cassandra journal", {
  needs: "cassandra",
  layer: cassandra,
  fill: (place, events) =>
    write(events, Cassandra.journal({ keyspace: place.cassandra.keyspace, partitionSize: 2 }), cassandra(place)),
  reads: ({ cassandra: { keyspace } }) => journalReads(Cassandra, { keyspace }, false),
});

const toTopic = (place, events) => write(events, Kafka.events({ topic: place.table, partitions: 2 }), kafka(place));

keptPositions("positions in a Kafka topic", {
  needs: "kafka",
  layer: kafka,
  fill: toTopic,
  // A topic cannot be kept. Its like is made again, and the checkpoints get its id.
  async refill(place, events) {
    await toTopic(place, events);
    const described = Effect.flatMap(
      connect(settingsOf({ brokers: place.kafka })),
      (it) => it.partitions([place.table]),
    );
    const [{ topicId }] = await Effect.runPromise(Effect.scoped(described));
    editCheckpoints(join(place.folder, "progress.db"), (text) => text.replace(/(?<="topicId":")\w+/, topicId));
  },
  reads: ({ table }) => ({
    topic: [Kafka.eventStream({ topics: [table], follow: false }), all],
    topic_live: [Kafka.eventStream({ topics: [table] }), all],
  }),
});

const LOG = { store: "sqlite", logId: "Kept_default" };

keptPositions("positions in an embedded Eventuate log", {
  layer: sqlite,
  fill: (place, events) => write(events, Eventuate.log(LOG), sqlite(place)),
  async around(place, action) {
    const [port] = await freePorts(1);
    const serving = Eventuate.serve({ endpointId: "Kept", logs: { default: LOG }, port });
    const whileServing = Effect.andThen(serving, Effect.promise(() => action({ host: "127.0.0.1", port })));
    await Effect.runPromise(Effect.scoped(whileServing).pipe(Effect.provide(sqlite(place))));
  },
  reads: (_, endpoint) => ({
    log_live: [Eventuate.embeddedEvents(LOG.logId, { follow: true }), all],
    endpoint: [Eventuate.eventStream({ id: "a", ...endpoint, follow: false, maxEventsPerRead: 5 }), all],
    endpoint_live: [Eventuate.eventStream({ id: "b", ...endpoint }), all],
  }),
});

keptPositions("positions in an Eventuate log in Cassandra", {
  needs: "cassandra",
  layer: cassandra,
  fill(place, events) {
    const { keyspace } = place.cassandra;
    return write(events, Eventuate.log({ ...LOG, store: "cassandra", keyspace, partitionSize: 5 }), cassandra(place));
  },
  reads: ({ cassandra: { keyspace } }) => ({
    batch: [Eventuate.eventBatch(LOG.logId, { keyspace }), all],
    ordered: [Eventuate.eventBatch(LOG.logId, { keyspace, ordered: true }), all],
  }),
});

// A file is read in large blocks, so the rows are long and packed.
const FILES = ["rows.ndjson.gz", "rows.csv.gz", "rows.parquet"];
const ROWS = range(1100).map(String);
const SINK_OF = { ndjson: Files.ndjson, csv: Files.csv, parquet: Files.parquet };

keptTest("positions in files", {
  async store(place) {
    const rows = ROWS.map((event) => ({ event, filling: "x".repeat(2000) }));
    for (const file of FILES) {
      const [path, format] = [join(place.folder, file), file.split(".")[1]];
      await write(rows, SINK_OF[format](path));
      note(place, file, await read(place, file, Files.read(path), Layer.empty, 1));
    }
  },
  async open(place) {
    for (const file of FILES) {
      const rest = await read(place, file, Files.read(join(place.folder, file)), Layer.empty);
      assert.ok(rest.length > 0, file);
      assert.deepEqual([...noted(place, file), ...rest], ROWS, file);
    }
  },
});
