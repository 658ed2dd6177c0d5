import * as Effect from "effect/Effect";
import * as Stream from "effect/Stream";
import type { TailraceError } from "../../../core/errors.ts";
import { bucketOf } from "../tags/buckets.ts";
import { timeOf, uuidText } from "../timeuuid.ts";
import { batchesOf, eventInserts, forAll, send } from "./batches.ts";
import type { Stamped } from "./entries.ts";
import { type Head, storedEvents } from "./heads.ts";
import { stampAfter, stamperFor } from "./stamps.ts";
import type { Target } from "./target.ts";

/** Stored events of one id, in order, which follow those that its head has scanned. */
export interface Written {
  readonly head: Head;
  readonly rows: ReadonlyArray<Stamped>;
}

interface TagRow extends Stamped {
  readonly tag: string;
  readonly bucket: number;
  readonly counter: number;
  readonly timeBase: number | undefined;
}

/**
 * Copies events to `tag_views`, and only then records the progress. The rows follow from the progress and the stored
 * events alone, so after a crash the same ones are written again.
 *
 * On a cluster, a slow attempt must not set the progress back, which would give a counter out twice. So the write time
 * of a tag's progress rises with its counter. `tag_scanning` gets one time, under which the highest number wins.
 */
export function writeTags(target: Target, written: ReadonlyArray<Written>): Effect.Effect<void, TailraceError> {
  const { session, sharedSince } = target;
  const using = sharedSince === undefined ? "" : " USING TIMESTAMP ?";
  const timed = (timeBase: number | undefined, counter: number): number[] =>
    sharedSince === undefined ? [] : [(timeBase ?? sharedSince) + counter];
  const insert = eventInserts(target.tagViews, ["tag_name", "timebucket", "timestamp", "tag_pid_sequence_nr"]);
  const progress = `INSERT INTO ${target.tagProgress} (persistence_id, tag, sequence_nr, tag_pid_sequence_nr, offset)
    VALUES (?, ?, ?, ?, ?)${using}`;
  const scanning = `INSERT INTO ${target.tagScanning} (persistence_id, sequence_nr) VALUES (?, ?)${using}`;
  return Effect.gen(function* () {
    const tagRows = written.map((it) => advance(target, it));
    const partitions = Map.groupBy(tagRows.flat(), ({ bucket, tag }) => `${bucket} ${tag}`);
    yield* forAll(
      [...partitions.values()].flatMap((rows) => batchesOf(rows)),
      (rows) => send(session, rows.map((it) => insert(it.entry, [it.tag, it.bucket, it.stamp, it.counter]))),
    );
    yield* forAll(
      written.entries(),
      Effect.fnUntraced(function* ([index, { head, rows }]) {
        const latest = [...new Map(tagRows[index].map((row) => [row.tag, row])).values()].map((row) => ({
          text: progress,
          values: [
            head.id,
            row.tag,
            row.entry.sequenceNr,
            row.counter,
            uuidText(row.stamp),
            ...timed(row.timeBase, row.counter),
          ],
        }));
        if (latest.length > 0) yield* send(session, latest);
        const last = rows.at(-1)?.entry.sequenceNr ?? 0;
        if (last <= head.scanned) return;
        yield* session.execute({ text: scanning, values: [head.id, head.scanned = last, ...timed(sharedSince, 0)] });
      }),
    );
  });
}

/** Writes the tag rows that an interrupted copy or the application has left out, as an actor's recovery does. */
export function catchUpTags(target: Target, head: Head): Effect.Effect<void, TailraceError> {
  const first = Math.max(head.scanned, head.deletedTo + 1);
  if (first > head.highest) return Effect.void;
  return Stream.runForEach(
    storedEvents(target, head.id, first, head.highest),
    (rows) => writeTags(target, [{ head, rows }]),
  );
}

/** Gives the rows that are due, and moves the head's progress past them. */
function advance(target: Target, { head, rows }: Written): TagRow[] {
  const due: TagRow[] = [];
  for (const { entry, stamp: own } of rows) {
    for (const tag of entry.tags) {
      const { sequenceNr } = entry;
      const before = head.tags.get(tag);
      if (before !== undefined && before.sequenceNr >= sequenceNr) continue;
      // A tag is read in order of time, so where the writer's clock stepped back, the tag's row does not.
      const stamp = before ? stampAfter(before.offset, own, (time) => stamperFor(head.id)(sequenceNr, time)) : own;
      const counter = (before?.counter ?? 0) + 1;
      const timeBase = before?.timeBase;
      head.tags.set(tag, { sequenceNr, counter, timeBase, offset: new Uint8Array(stamp) });
      due.push({ entry, stamp, tag, counter, timeBase, bucket: bucketOf(timeOf(stamp), target.bucketSize) });
    }
  }
  return due;
}
