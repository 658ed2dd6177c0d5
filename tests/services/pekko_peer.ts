import { type CassandraFixture, withKeyspace } from "./cassandra_fixtures.ts";
import { serviceTest } from "./harness.ts";
import akka from "./servers/akka.ts";
import cassandra, { type CassandraAddress } from "./servers/cassandra.ts";
import pekko from "./servers/pekko.ts";
import { addressOf } from "./supervisor.ts";

/** A Java `long`. It is read back as a number where that is exact, and otherwise as decimal text. */
type Long = number | string;

/** `total` is a BigInteger, `rate` a BigDecimal and `at` an Instant. An absent field is null. */
type Figures = { serial: Long; total?: string; rate?: string; ratio?: number; at?: string; notes?: string[] };

/** What the peer can persist. Jackson JSON over 32 KiB is compressed with gzip. */
export type PeerValue =
  | { type: "string"; value: string }
  | { type: "long"; value: Long }
  | { type: "int"; value: number }
  | { type: "boolean"; value: boolean }
  // In base64.
  | { type: "bytes"; value: string }
  // Jackson JSON.
  | { type: "bank.Deposited" | "bank.Withdrawn"; value: { account: string; amount: Long } }
  | { type: "bank.Audited"; value: Figures }
  // Jackson CBOR.
  | { type: "bank.Transferred"; value: { from: string; to: string; amount: Long } }
  | { type: "bank.Settled"; value: Figures }
  // The text in UTF-8, under serializer 7001 and manifest "memo-v1".
  | { type: "bank.Memo"; value: { text: string } };

export type PeerEvent = PeerValue & { tags?: string[] };
export type StoredValue = PeerValue & { persistenceId: string; sequenceNr: number };

/** One life of a persistent actor: it recovers, persists, saves the snapshot, and deletes. */
export interface PeerWrite {
  persistenceId: string;
  events?: PeerEvent[];
  /** Events to each `persistAll`; 1 by default. Pekko refuses a batch that spans more than two partitions. */
  batchSize?: number;
  snapshot?: PeerValue;
  deleteTo?: number;
}

export interface PekkoSettings extends CassandraAddress {
  readonly keyspace: string;
  readonly table?: string;
  /** The journal's keyspace by default. */
  readonly snapshotKeyspace?: string;
  readonly partitionSize?: number;
  readonly bucketSize?: "Day" | "Hour" | "Minute";
  /** Where tag queries begin; an hour ago by default. */
  readonly firstBucket?: Date;
  readonly username?: string;
  readonly password?: string;
  /** Any other Pekko or driver settings, by their full paths. */
  readonly config?: Record<string, unknown>;
}

/** Real Pekko Persistence. Only `write` creates the journal's tables. */
export interface PekkoPeer {
  with(settings: Partial<PekkoSettings>): PekkoPeer;
  /** Gives each id's highest sequence number once all is stored, tags included. Ids are written concurrently. */
  write(writes: PeerWrite[]): Promise<Record<string, number>>;
  /** What a persistent actor is given when it starts. */
  recover(id: string): Promise<{ snapshot: StoredValue | null; events: StoredValue[]; highestSequenceNr: number }>;
  eventsByPersistenceId(id: string): Promise<StoredValue[]>;
  eventsByTag(tag: string): Promise<StoredValue[]>;
}

/** A `cassandraTest` with Pekko pointed at the test's keyspace. */
export function pekkoTest(
  name: string,
  body: (fixture: CassandraFixture & { pekko: PekkoPeer }) => Promise<void>,
): void {
  serviceTest(name, [cassandra, pekko], async () => {
    const [address] = await Promise.all([addressOf(cassandra), addressOf(pekko)]);
    await withKeyspace(address, undefined, (fixture) => body({ ...fixture, pekko: pekkoPeer(fixture) }));
  });
}

/** A `cassandraTest` with Akka 2.6 and its Cassandra plugin 0.106 pointed at the test's keyspace. */
export function akkaTest(name: string, body: (fixture: CassandraFixture & { akka: PekkoPeer }) => Promise<void>): void {
  serviceTest(name, [cassandra, akka], async () => {
    const [address] = await Promise.all([addressOf(cassandra), addressOf(akka)]);
    await withKeyspace(address, undefined, (fixture) => body({ ...fixture, akka: pekkoPeer(fixture, akka) }));
  });
}

export function pekkoPeer(settings: PekkoSettings, service = pekko): PekkoPeer {
  async function call<Answer>(action: string, request: object): Promise<Answer> {
    const config = (service === akka ? akkaConfiguration : configuration)(settings, action === "write");
    const body = JSON.stringify({ action, keyspace: settings.keyspace, config, ...request });
    const response = await fetch((await addressOf(service)).url, { method: "POST", body });
    if (!response.ok) throw new Error(`The ${service.name} peer failed to ${action}: ${await response.text()}`);
    return await response.json() as Answer;
  }
  return {
    with: (changes) => pekkoPeer({ ...settings, ...changes }, service),
    write: (writes) => call("write", { writes: writes.map((write) => ({ events: [], batchSize: 1, ...write })) }),
    recover: (subject) => call("recover", { subject }),
    eventsByPersistenceId: (subject) => call("eventsByPersistenceId", { subject }),
    eventsByTag: (subject) => call("eventsByTag", { subject }),
  };
}

const actorSettings = {
  "loglevel": "WARNING",
  "actor.serializers.memo": "bank.PekkoPeer$MemoSerializer",
  'actor.serialization-bindings."bank.Memo"': "memo",
  'actor.serialization-bindings."bank.JsonEvent"': "jackson-json",
  'actor.serialization-bindings."bank.CborEvent"': "jackson-cbor",
};

function firstBucketOf({ firstBucket = new Date(Date.now() - 3_600_000) }: PekkoSettings): string {
  return firstBucket.toISOString().slice(0, 16).replaceAll("-", "");
}

function akkaConfiguration(settings: PekkoSettings, createTables: boolean): Record<string, unknown> {
  const connection = {
    "contact-points": [settings.host],
    "port": settings.port,
    "socket.read-timeout-millis": 30_000,
    "circuit-breaker.call-timeout": "60s",
    "authentication.username": settings.username ?? "",
    "authentication.password": settings.password ?? "",
  };
  return {
    ...under("akka", {
      ...actorSettings,
      "persistence.journal.plugin": "cassandra-journal",
      "persistence.snapshot-store.plugin": "cassandra-snapshot-store",
    }),
    ...under("cassandra-journal", {
      ...connection,
      "keyspace": settings.keyspace,
      "table": settings.table ?? "messages",
      "target-partition-size": settings.partitionSize ?? 500_000,
      "keyspace-autocreate": createTables,
      "tables-autocreate": createTables,
      "recovery-event-timeout": "120s",
      "events-by-tag.bucket-size": settings.bucketSize ?? "Hour",
    }),
    ...under("cassandra-snapshot-store", { ...connection, keyspace: settings.snapshotKeyspace ?? settings.keyspace }),
    ...under("cassandra-query-journal", {
      "first-time-bucket": firstBucketOf(settings),
      "events-by-tag.eventual-consistency-delay": "200ms",
    }),
    ...settings.config,
  };
}

function configuration(settings: PekkoSettings, createTables: boolean): Record<string, unknown> {
  return {
    ...under("pekko", {
      ...actorSettings,
      "persistence.journal.plugin": "pekko.persistence.cassandra.journal",
      "persistence.snapshot-store.plugin": "pekko.persistence.cassandra.snapshot",
    }),
    ...under("pekko.persistence.cassandra", {
      "journal.keyspace": settings.keyspace,
      "journal.table": settings.table ?? "messages",
      "journal.target-partition-size": settings.partitionSize ?? 500_000,
      "journal.keyspace-autocreate": createTables,
      "journal.tables-autocreate": createTables,
      "journal.circuit-breaker.call-timeout": "60s",
      "journal.recovery-event-timeout": "60s",
      "snapshot.keyspace": settings.snapshotKeyspace ?? settings.keyspace,
      "snapshot.keyspace-autocreate": true,
      "snapshot.tables-autocreate": true,
      "snapshot.circuit-breaker.call-timeout": "60s",
      "events-by-tag.bucket-size": settings.bucketSize ?? "Hour",
      "events-by-tag.first-time-bucket": firstBucketOf(settings),
      "events-by-tag.eventual-consistency-delay": "200ms",
      "events-by-tag.tag-write-timeout": "30s",
    }),
    ...under("datastax-java-driver", {
      "basic.contact-points": [`${settings.host}:${settings.port}`],
      "basic.load-balancing-policy.local-datacenter": settings.localDataCenter,
      "basic.request.timeout": "30s",
      "advanced.connection.init-query-timeout": "30s",
      "advanced.control-connection.timeout": "30s",
      // Otherwise each CREATE waits a second, and then reloads the schemas of all tests.
      "advanced.metadata.schema.enabled": false,
      ...(settings.username && under("advanced.auth-provider", {
        class: "PlainTextAuthProvider",
        username: settings.username,
        password: settings.password,
      })),
    }),
    ...settings.config,
  };
}

function under(prefix: string, entries: Record<string, unknown>): Record<string, unknown> {
  return Object.fromEntries(Object.entries(entries).map(([path, value]) => [`${prefix}.${path}`, value]));
}
