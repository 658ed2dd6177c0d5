import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import * as Stream from "effect/Stream";
import { asTailraceError, messageOf, type TailraceError } from "../../../core/errors.ts";
import { patiently } from "../client/attempts.ts";
import { placeOf } from "../../../core/event.ts";
import type { PersistentMessage } from "../../../serializers/akka/persistent_message.ts";
import { decodeJournalRecord } from "../formats/journal.ts";
import type { StoredRecord } from "../reading/contract.ts";
import { openFetcher } from "../reading/fetcher.ts";
import type { KafkaConnection } from "../service.ts";
import { batchesOf, type NewBatch } from "./batches.ts";
import { refusal } from "./event_checks.ts";
import { CONFLICT_HINT, type Entry, RENAME_HINT, sameEvent, sharedTopic } from "./journal_entries.ts";
import { createTopics, describeTopics, notYet, type Target } from "./topics.ts";

const KEEP_FOR_GOOD = { "cleanup.policy": "delete", "retention.ms": "-1", "retention.bytes": "-1" };
const READS_AT_ONCE = 64;
const HOLE_HINT = "The plugin finds an event by its offset, so an id's numbers must run from 1 without a hole. " +
  "Renumber them in a step before the sink, or write to Kafka.events";

/** Finds out which events are new, and gives the batches that put each at its offset. It appends nothing. */
export type Place = (byTopic: ReadonlyMap<string, ReadonlyArray<Entry>>) => Effect.Effect<NewBatch[], TailraceError>;

export const openPlacing: (
  connection: KafkaConnection,
  replication: number | undefined,
) => Effect.Effect<Place, TailraceError, Scope.Scope> = Effect.fnUntraced(function* (connection, replication) {
  const fetcher = yield* openFetcher(connection);
  const existing = new Set(yield* connection.topicNames);
  const targets = new Map<string, Target>();
  /** The id that each topic is known to be the sound journal of. */
  const owners = new Map<string, string>();
  let hasWarned = false;

  const endsOf = (partitions: Parameters<KafkaConnection["offsets"]>[0]) =>
    patiently(Effect.mapError(connection.offsets(partitions, "highWatermark"), notYet));

  const meet = Effect.fnUntraced(function* (firsts: ReadonlyMap<string, PersistentMessage>) {
    // Since the last look, another runner may have made the topic of an id that is under way.
    const isLate = ([topic, { sequenceNr }]: [string, PersistentMessage]) => sequenceNr > 1 && !existing.has(topic);
    if ([...firsts].some(isLate)) { for (const topic of yield* connection.topicNames) existing.add(topic); }
    const late = [...firsts].find(isLate);
    if (late) return yield* hole(late[1], 0);

    const missing = [...firsts.keys()].filter((topic) => !existing.has(topic));
    const how = { partitions: 1, replication, settings: KEEP_FOR_GOOD };
    for (const [topic, error] of yield* createTopics(connection, missing, how)) {
      return yield* asTailraceError(error, { place: placeOf(firsts.get(topic)) });
    }
    for (const target of yield* describeTopics(connection, [...firsts.keys()])) {
      yield* checkTopic(target, firsts.get(target.topic)!);
      targets.set(target.topic, { ...target, settings: {} });
    }
  });

  const checkTopic = Effect.fnUntraced(function* ({ topic, partitions, settings }: Target, first: PersistentMessage) {
    if (settings["cleanup.policy"]?.includes("compact")) {
      const problem = `The topic "${topic}" is compacted, which would remove events`;
      return yield* refusal(first, problem, "Set its cleanup.policy to delete");
    }
    const others = Array.from({ length: partitions - 1 }, (_, n) => ({ topic, partition: n + 1 }));
    if (others.length > 0 && (yield* endsOf(others)).some((end) => end > 0)) {
      return yield* refusal(first, `The topic "${topic}" has records outside partition 0`, RENAME_HINT);
    }
    if (hasWarned || ["retention.ms", "retention.bytes"].every((name) => (settings[name] ?? "-1") === "-1")) return;
    hasWarned = true;
    yield* Effect.logWarning(`The journal topic "${topic}" has a retention limit, so Kafka will remove its old events`);
  });

  /** Checks that a range of the topic is the id's journal, and holds the same events as the entries do. */
  const compare = Effect.fnUntraced(
    function* (topic: string, entries: ReadonlyArray<Entry>, start: number, end: number) {
      const first = entries[0].origin;
      const byNumber = new Map(entries.map(({ origin }) => [origin.sequenceNr, origin]));
      const foreign = (why: string): TailraceError =>
        refusal(first, `The topic "${topic}" is no journal that can be added to: ${why}`, RENAME_HINT);
      let seen = 0;
      const check = ({ offset, value }: StoredRecord): undefined => {
        let stored;
        try {
          stored = decodeJournalRecord(value ?? new Uint8Array());
        } catch (thrown) {
          throw foreign(`offset ${offset} holds something else (${messageOf(thrown).split("\n")[0]})`);
        }
        if (stored.persistenceId !== first.persistenceId) throw sharedTopic(first, stored.persistenceId);
        if (stored.sequenceNr !== offset + 1) throw foreign(`offset ${offset} holds number ${stored.sequenceNr}`);
        const event = byNumber.get(stored.sequenceNr);
        if (event && !sameEvent(event, stored)) {
          throw refusal(event, `The topic "${topic}" has a different event with this sequence number`, CONFLICT_HINT);
        }
        seen++;
      };
      const [oldest] = yield* connection.offsets([{ topic, partition: 0 }], "start");
      if (oldest > start && first.sequenceNr <= oldest) {
        const problem = `The topic "${topic}" has had this sequence number, and retention has removed its event`;
        return yield* refusal(first, problem, `Leave out the events up to number ${oldest}`);
      }
      if (oldest >= end) return;
      yield* Stream.runDrain(fetcher.read({ topic, partition: 0, start, end }, check));
      if (seen < end - start) return yield* foreign("transactions have used up some of its offsets");
    },
  );

  const placeOne = Effect.fnUntraced(function* (topic: string, entries: ReadonlyArray<Entry>, end: number) {
    const first = entries[0].origin;
    const owner = owners.get(topic);
    if (owner !== undefined && owner !== first.persistenceId) return yield* sharedTopic(first, owner);
    if (owner === undefined && end > 0) yield* compare(topic, entries, end - 1, end);
    owners.set(topic, first.persistenceId);

    const known = entries.filter(({ origin }) => origin.sequenceNr <= end);
    if (known.length > 0) yield* compare(topic, known, first.sequenceNr - 1, known.at(-1)!.origin.sequenceNr);
    const fresh = entries.slice(known.length);
    const astray = fresh.findIndex(({ origin }, index) => origin.sequenceNr !== end + index + 1);
    if (astray >= 0) return yield* hole(fresh[astray].origin, end + astray);
    return yield* Effect.try({
      try: () => batchesOf(targets.get(topic)!, 0, fresh),
      catch: (thrown) => asTailraceError(thrown),
    });
  });

  return Effect.fnUntraced(function* (byTopic) {
    const all = [...byTopic];
    const unmet = all.filter(([topic]) => !targets.has(topic));
    if (unmet.length > 0) yield* meet(new Map(unmet.map(([topic, [{ origin }]]) => [topic, origin])));
    // Asked each time: a remembered end would let a runner that was taken over append its events again.
    const ends = yield* endsOf(all.map(([topic]) => ({ topic, partition: 0 })));
    const placing = Effect.forEach(all, ([topic, entries], index) => placeOne(topic, entries, ends[index]), {
      concurrency: READS_AT_ONCE,
    });
    return (yield* placing).flat();
  });
});

/** Fails unless the broker has put each batch where it belongs. */
export function checkOffsets(batches: ReadonlyArray<NewBatch>): Effect.Effect<void, TailraceError> {
  for (const { topic, offset, records } of batches) {
    const { origin } = records[0] as Entry;
    if (offset === origin.sequenceNr - 1) continue;
    return refusal(
      origin,
      `Another writer has added to the topic "${topic}", so ${records.length} events from this one on have landed ` +
        `at offset ${offset} instead of ${origin.sequenceNr - 1}`,
      "Stop the other writer. The plugin would misread this topic: save its events, delete it and write them again",
    );
  }
  return Effect.void;
}

function hole(event: PersistentMessage, highest: number): TailraceError {
  const problem = highest === 0
    ? `The id starts at sequence number ${event.sequenceNr}, as it does after a deletion`
    : `The id has no event between the sequence numbers ${highest} and ${event.sequenceNr}`;
  return refusal(event, problem, HOLE_HINT);
}
