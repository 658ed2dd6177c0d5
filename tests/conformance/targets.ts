// Every sink and store, for the conformance suites and the crash suite. A child process loads only what it uses.
import * as fs from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import * as Effect from "effect/Effect";
import { Pipeline, Sink } from "tailrace";

const files = () => import("tailrace/files");
const sqlite = () => import("tailrace/sqlite");
const postgres = () => import("tailrace/postgres");
const cassandra = () => import("tailrace/cassandra");
const kafka = () => import("tailrace/kafka");

const output = ({ folder, table }, extension) => join(folder, `${table}.${extension}`);
const cluster = ({ cassandra: { host, port } }) => ({ contactPoints: [host], port });
const inKeyspace = ({ cassandra: { keyspace }, table }) => ({ keyspace, table });
const parseAll = (texts) => texts.map((text) => JSON.parse(text));
const asRow = ({ id, n, total }) => ({ id, n: Number(n), total: Number(total) });
const asEvent = ({ id, n, total }) => ({ persistenceId: id, sequenceNr: n, event: `total ${total}` });

function linesOf(path) {
  if (!fs.existsSync(path)) return [];
  const bytes = fs.readFileSync(path);
  return String(path.endsWith(".gz") ? gunzipSync(bytes) : bytes).split(/\r?\n/).filter((line) => line !== "");
}

const eventsOf = (source, layer) =>
  Pipeline.collectPromise(
    Pipeline.from(source).pipe(
      Pipeline.map(({ persistenceId, sequenceNr, event }) => ({ persistenceId, sequenceNr, event })),
      Pipeline.provide(layer),
    ),
  );

async function inPostgres({ postgres: url }) {
  const { checkpoints, layer } = await postgres();
  return { layer: layer({ url }), checkpoints: checkpoints({ url }) };
}

async function postgresRows({ table }, { postgres: { query } }) {
  const [{ found }] = await query("SELECT to_regclass($1) AS found", [table]);
  return found ? (await query(`SELECT * FROM ${table}`)).map(asRow) : [];
}

async function cassandraHas({ cassandra: { keyspace }, table }, { cassandra: { client } }) {
  const query = "SELECT table_name FROM system_schema.tables WHERE keyspace_name = ? AND table_name = ?";
  return (await client.execute(query, [keyspace, table])).rowLength > 0;
}

async function toKafka({ kafka: brokers }, sinkOf) {
  const Kafka = await kafka();
  return { sink: sinkOf(Kafka), layer: Kafka.layer({ brokers }) };
}

/** Reads those topics that a place has. */
async function fromKafka({ kafka: brokers, table }, read) {
  const Kafka = await kafka();
  const layer = Kafka.layer({ brokers });
  const service = (await import("../../connectors/kafka/service.ts")).Kafka;
  const listing = Effect.scoped(service.use(({ connect }) => Effect.flatMap(connect, (open) => open.topicNames)));
  const topics = (await Effect.runPromise(Effect.provide(listing, layer))).filter((name) => name.startsWith(table));
  return topics.length === 0 ? [] : read(Kafka, topics, layer);
}

const kafkaTopic = (guarantee) => ({
  needs: "kafka",
  ordered: true,
  open: (place) => toKafka(place, ({ topic }) => topic({ topic: place.table, partitions: 1, guarantee })),
  read: (place) =>
    fromKafka(place, async ({ records }, topics, layer) => {
      const found = await Pipeline.collectPromise(Pipeline.from(records({ topics })).pipe(Pipeline.provide(layer)));
      return found.map(({ value }) => value);
    }),
});

function eventuateLog(store) {
  async function locate(place) {
    const { embeddedEvents, eventBatch, log } = await import("tailrace/eventuate");
    const [logId, keyspace] = [place.table, place.cassandra?.keyspace];
    const tables = { keyspace, partitionSize: 40 };
    return store === "sqlite"
      ? {
        sink: log({ store, logId }),
        source: embeddedEvents(logId),
        layer: (await sqlite()).layer({ path: output(place, "log") }),
      }
      : {
        sink: log({ store, logId, ...tables }),
        source: eventBatch(logId, { keyspace, ordered: true }),
        layer: (await cassandra()).layer(cluster(place)),
      };
  }
  return {
    ordered: true,
    encode: (row) => ({ id: row.id, payload: JSON.stringify(row) }),
    open: locate,
    async read(place) {
      const { source, layer } = await locate(place);
      const payloads = Pipeline.from(source).pipe(
        Pipeline.map(({ payload }) => ({ id: JSON.parse(payload).id, payload })),
        Pipeline.provide(layer),
      );
      return await Pipeline.collectPromise(payloads).catch((error) =>
        error.kind === "usage" ? [] : Promise.reject(error)
      );
    },
  };
}

/**
 * Each sink takes rows `{ id, n, total }`, or what `encode` makes of them. `open` gets a place, which is plain data.
 * `read` and `setUp` also get the fixtures of the server that it `needs`. `ordered` sinks keep the order of writing.
 */
export const SINKS = {
  "NDJSON": {
    ordered: true,
    open: async (place) => ({ sink: (await files()).ndjson(output(place, "ndjson")) }),
    read: (place) => parseAll(linesOf(output(place, "ndjson"))),
  },
  "gzipped CSV": {
    ordered: true,
    open: async (place) => ({ sink: (await files()).csv(output(place, "csv.gz")) }),
    read: (place) =>
      linesOf(output(place, "csv.gz")).slice(1).map((line) => line.split(",")).map(([id, n, total]) =>
        asRow({ id, n, total })
      ),
  },
  "Parquet": {
    ordered: true,
    open: async (place) => ({ sink: (await files()).parquet(output(place, "parquet")) }),
    async read(place) {
      if (!fs.existsSync(output(place, "parquet"))) return [];
      const { parquetReadObjects } = await import("hyparquet");
      const { compressors } = await import("hyparquet-compressors");
      const file = new Uint8Array(fs.readFileSync(output(place, "parquet"))).buffer;
      return (await parquetReadObjects({ file, compressors })).map(asRow);
    },
  },
  "a function": {
    ordered: true,
    open(place) {
      // A kill can tear a write, so each batch becomes a file of its own in one step.
      const folder = output(place, "batches");
      fs.mkdirSync(folder, { recursive: true });
      const write = (rows) => {
        fs.writeFileSync(`${folder}.next`, JSON.stringify(rows));
        fs.renameSync(`${folder}.next`, join(folder, String(fs.readdirSync(folder).length)));
      };
      return { sink: Sink.make({ name: "function", write }) };
    },
    read(place) {
      const folder = output(place, "batches");
      return parseAll(fs.readdirSync(folder).map((_, n) => fs.readFileSync(join(folder, String(n)), "utf8"))).flat();
    },
  },
  "a SQLite table": {
    async open(place) {
      const { checkpoints, layer, table } = await sqlite();
      const file = { path: output(place, "db") };
      return { sink: table({ table: "totals", key: ["id", "n"] }), layer: layer(file), checkpoints: checkpoints(file) };
    },
    async read(place) {
      const database = new (await import("node:sqlite")).DatabaseSync(output(place, "db"));
      try {
        const exists = database.prepare("SELECT 1 FROM sqlite_master WHERE name = 'totals'").get();
        return exists ? database.prepare("SELECT * FROM totals").all().map(asRow) : [];
      } finally {
        database.close();
      }
    },
  },
  "a SQLite journal": {
    encode: asEvent,
    async open(place) {
      const { layer, journal } = await sqlite();
      return { sink: journal(), layer: layer({ path: output(place, "db") }) };
    },
    async read(place) {
      const { layer, eventTable } = await sqlite();
      return eventsOf(eventTable(), layer({ path: output(place, "db") }));
    },
  },
  "a PostgreSQL table": {
    needs: "postgres",
    async open(place) {
      const { table } = await postgres();
      return { sink: table({ table: place.table, key: ["id", "n"] }), ...await inPostgres(place) };
    },
    read: postgresRows,
  },
  "a PostgreSQL transaction": {
    needs: "postgres",
    // With no key, so that a repeat would show.
    setUp: ({ table }, { postgres: { query } }) => query(`CREATE TABLE ${table} (id text, n int, total bigint)`),
    async open(place) {
      const { transaction } = await postgres();
      const insert = `INSERT INTO ${place.table} SELECT * FROM json_populate_recordset(NULL::${place.table}, $1)`;
      const sink = transaction({ batch: (rows, sql) => sql.query(insert, [JSON.stringify(rows)]) });
      return { sink, ...await inPostgres(place) };
    },
    read: postgresRows,
  },
  "a Cassandra table": {
    needs: "cassandra",
    async open(place) {
      const { layer, table } = await cassandra();
      return { sink: table({ ...inKeyspace(place), key: ["id", "n"] }), layer: layer(cluster(place)) };
    },
    async read(place, fixtures) {
      if (!await cassandraHas(place, fixtures)) return [];
      const { client, keyspace } = fixtures.cassandra;
      const { rows } = await client.execute(`SELECT * FROM ${keyspace}.${place.table}`, [], { fetchSize: 100_000 });
      return rows.map(asRow);
    },
  },
  "a Cassandra journal": {
    needs: "cassandra",
    encode: asEvent,
    async open(place) {
      const { layer, journal } = await cassandra();
      return {
        sink: journal({ ...inKeyspace(place), metadataTable: `${place.table}_meta`, partitionSize: 40 }),
        layer: layer(cluster(place)),
      };
    },
    async read(place, fixtures) {
      const { layer, eventTable } = await cassandra();
      return await cassandraHas(place, fixtures)
        ? eventsOf(eventTable({ ...inKeyspace(place), metadataTable: false }), layer(cluster(place)))
        : [];
    },
  },
  "an Eventuate log in SQLite": eventuateLog("sqlite"),
  "an Eventuate log in Cassandra": { ...eventuateLog("cassandra"), needs: "cassandra" },
  "a Kafka topic": kafkaTopic("exactly-once"),
  "a Kafka topic without transactions": kafkaTopic("at-least-once"),
  "a Kafka event topic": {
    needs: "kafka",
    encode: asEvent,
    open: (place) => toKafka(place, ({ events }) => events({ topic: place.table, partitions: 3 })),
    read: (place) =>
      fromKafka(place, ({ eventStream }, topics, layer) => eventsOf(eventStream({ topics, follow: false }), layer)),
  },
  "a Kafka journal": {
    needs: "kafka",
    // Topics are named after ids and all tests share the broker, so an id gets the place's name.
    encode: asEvent,
    async open(place) {
      const { sink, layer } = await toKafka(place, ({ journal }) => journal());
      const placed = (event) => ({ ...event, persistenceId: place.table + event.persistenceId });
      const renaming = (writer) => ({ ...writer, write: (events) => writer.write(events.map(placed)) });
      return { sink: { ...sink, open: (context) => Effect.map(sink.open(context), renaming) }, layer };
    },
    read: (place) =>
      fromKafka(place, async ({ journalTopics }, topics, layer) => {
        const events = await eventsOf(journalTopics({ topics }), layer);
        return events.map((event) => ({ ...event, persistenceId: event.persistenceId.slice(place.table.length) }));
      }),
  },
};

/** The stores that outlive a process. */
export const STORES = {
  SQLite: {
    open: async ({ storeFolder }) => (await sqlite()).checkpoints({ path: join(storeFolder, "progress.db") }),
  },
  PostgreSQL: {
    needs: "postgres",
    open: async (place) => (await postgres()).checkpoints({ url: place.postgres }),
  },
  Cassandra: {
    needs: "cassandra",
    open: async (place) => (await cassandra()).checkpoints({ ...cluster(place), keyspace: place.cassandra.keyspace }),
  },
};
