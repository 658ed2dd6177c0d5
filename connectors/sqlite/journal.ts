import * as Effect from "effect/Effect";
import { TailraceError } from "../../core/errors.ts";
import { type NewEvent, placeOf } from "../../core/event.ts";
import type { Sink } from "../../core/sink.ts";
import { Sqlite, sqliteOneMachine, sqliteRequirement, type SqliteTransaction } from "../../core/sqlite.ts";
import { storedForm } from "../../serializers/journal.ts";
import { registry } from "../../serializers/registry.ts";
import { journalFormat } from "./formats.ts";

/** What makes two events the same. Time, writer and partition may differ: the first write's are kept. */
const CONTENT =
  "event_manifest, tags, serializer_id, manifest, meta_serializer_id, meta_manifest, meta_payload, payload";

const INSERT =
  `INSERT INTO tailrace_events (persistence_id, sequence_nr, ${CONTENT}, partition_nr, timestamp, writer_uuid)
  VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT (persistence_id, sequence_nr) DO NOTHING`;
const FIND_SAME = `SELECT 1 FROM tailrace_events
  WHERE persistence_id = ? AND sequence_nr = ? AND (${CONTENT}) IS (?, ?, ?, ?, ?, ?, ?, ?)`;
const INSERT_TAG = "INSERT INTO tailrace_tags VALUES (?, ?, ?, last_insert_rowid())";

/**
 * Appends events to the journal, which is created if it is missing. Writing an event again changes nothing; a different
 * event on a sequence number that exists is an error.
 *
 * @example
 * ```ts
 * const job = Pipeline.from([{ persistenceId: "a-1", sequenceNr: 1, event: "opened" }]).pipe(
 *   Pipeline.to(Sqlite.journal()),
 *   Pipeline.provide(Sqlite.layer({ path: "journal.db" })),
 * );
 * ```
 */
export function journal(): Sink<NewEvent, Sqlite> {
  return {
    name: "sqlite.journal",
    requires: [sqliteRequirement],
    oneMachine: sqliteOneMachine,
    guarantee: "idempotent",
    takesStored: true,
    open: Effect.fnUntraced(function* ({ untouched }) {
      const connection = yield* (yield* Sqlite).open("write");
      yield* connection.ensureFormat(journalFormat);
      const serializers = yield* registry;
      return {
        write: (events: ReadonlyArray<NewEvent>) =>
          connection.write((transaction) => {
            for (const event of events) {
              checkEnvelope(event);
              insert(transaction, event, storedForm(serializers, event, untouched));
            }
          }),
      };
    }),
  };
}

function insert(
  transaction: SqliteTransaction,
  event: NewEvent,
  { payload, metadata }: ReturnType<typeof storedForm>,
): void {
  const { persistenceId, sequenceNr, partition = null, timestamp = null, writerUuid = null } = event;
  const tags = [...new Set(event.tags)];
  const row = [
    persistenceId,
    sequenceNr,
    event.eventManifest || null,
    JSON.stringify(tags),
    payload.serializerId,
    payload.manifest,
    metadata?.serializerId ?? null,
    metadata?.manifest ?? null,
    metadata?.raw ?? null,
    payload.raw,
  ];
  if (transaction.run(INSERT, ...row, partition, timestamp, writerUuid) === 1) {
    for (const tag of tags) transaction.run(INSERT_TAG, tag, persistenceId, sequenceNr);
  } else if (transaction.all(FIND_SAME, ...row).length === 0) {
    throw refusal(
      event,
      "The journal already holds a different event with this sequence number",
      "Write to another file, or number the new events after the stored ones",
    );
  }
}

function checkEnvelope(event: NewEvent): void {
  const hint = "Correct it in a step before the sink";
  if (!isName(event?.persistenceId)) {
    throw refusal(event, "An event's persistenceId must be well-formed text, and not empty", hint);
  }
  if (!Number.isSafeInteger(event.sequenceNr) || event.sequenceNr < 1) {
    throw refusal(event, "An event's sequenceNr must be a whole number from 1 to 2^53 - 1", hint);
  }
  for (const field of ["timestamp", "partition"] as const) {
    if (!Number.isSafeInteger(event[field] ?? 0)) {
      throw refusal(event, `An event's ${field} must be a whole number`, hint);
    }
  }
  for (const field of ["manifest", "eventManifest", "writerUuid"] as const) {
    if (!isText(event[field] ?? "")) throw refusal(event, `An event's ${field} must be well-formed text`, hint);
  }
  if (event.tags !== undefined && !(Array.isArray(event.tags) && event.tags.every(isText))) {
    throw refusal(event, "An event's tags must be an array of well-formed text", hint);
  }
}

// SQLite would store half a surrogate pair as U+FFFD, and so take two different ids for one.
function isText(value: unknown): boolean {
  return typeof value === "string" && value.isWellFormed();
}

function isName(value: unknown): boolean {
  return value !== "" && isText(value);
}

function refusal(event: NewEvent, problem: string, hint: string): TailraceError {
  return new TailraceError({ kind: "data", problem, hint, place: placeOf(event) });
}
