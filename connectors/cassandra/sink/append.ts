import * as Effect from "effect/Effect";
import { TailraceError } from "../../../core/errors.ts";
import { bucketOf } from "../tags/buckets.ts";
import { timeOf } from "../timeuuid.ts";
import type { Admitted } from "./admit.ts";
import { batchesOf, eventInserts, send } from "./batches.ts";
import type { Stamped } from "./entries.ts";
import { CHOSEN_TIME, chosenText } from "./heads.ts";
import { stamperFor } from "./stamps.ts";
import type { Written } from "./tags.ts";
import { homeOf, type Target } from "./target.ts";

/** Cassandra's default `gc_grace_seconds`: by then a repair has brought any write to all replicas. */
const CHOSEN_TIME_TTL_SECONDS = 864_000;

/** Makes the function that stores an id's events. It sends one batch after another, so a crash leaves no hole. */
export function appender(target: Target): (admitted: Admitted) => Effect.Effect<Written, TailraceError> {
  const { session, marksUsed } = target;
  const insert = eventInserts(
    target.messages,
    ["partition_nr", "timestamp", "timebucket", "tags", ...marksUsed ? ["used"] : []],
  );
  const partitionOf = ({ entry }: Stamped): number => homeOf(target, entry.sequenceNr);
  const insertOf = (row: Stamped) => {
    const { entry, stamp } = row;
    const tags = entry.tags.length > 0 ? entry.tags : undefined;
    const own = [partitionOf(row), stamp, String(bucketOf(timeOf(stamp), target.bucketSize)), tags];
    return insert(entry, marksUsed ? [...own, true] : own);
  };
  return Effect.fnUntraced(function* (admitted) {
    const { head, entries } = admitted;
    if (head.highest === head.deletedTo) {
      yield* session.execute({ text: `INSERT INTO ${target.allIds} (persistence_id) VALUES (?)`, values: [head.id] });
    }
    if (head.highest === 0 && entries[0].sequenceNr > 1) {
      // Recovery begins after `deleted_to`, in whichever partition that is.
      head.deletedTo = entries[0].sequenceNr - 1;
      const text = `UPDATE ${target.metadata} SET deleted_to = ? WHERE persistence_id = ?`;
      yield* session.execute({ text, values: [head.deletedTo, head.id] });
    }
    const chosen = entries.some((entry) => entry.timestamp === undefined) ? yield* chooseTime(target, admitted) : 0;
    const stamper = stamperFor(head.id);
    const rows = entries.map((entry) => ({ entry, stamp: stamper(entry.sequenceNr, entry.timestamp ?? chosen) }));
    for (const batch of batchesOf(rows, partitionOf)) yield* send(session, batch.map(insertOf));
    head.highest = Math.max(head.highest, entries.at(-1)!.sequenceNr);
    return { head, rows };
  });
}

/**
 * Events without a time get the present one. It is recorded first: a write that timed out can still appear later, and
 * would be a second row if its repetition had another time. On a cluster, a transaction settles whose time counts.
 */
function chooseTime(target: Target, { head, entries }: Admitted): Effect.Effect<number, TailraceError> {
  const unfinished = head.chosen !== undefined && head.chosen.to >= entries[0].sequenceNr ? head.chosen : undefined;
  const time = unfinished?.time ?? Date.now();
  const to = Math.max(unfinished?.to ?? 0, entries.at(-1)!.sequenceNr);
  const seen = chosenText(head) ?? null;
  head.chosen = { to, time };
  const text = `UPDATE ${target.metadata} USING TTL ${CHOSEN_TIME_TTL_SECONDS}
    SET properties['${CHOSEN_TIME}'] = ? WHERE persistence_id = ?`;
  const values = [chosenText(head), head.id];
  if (target.sharedSince === undefined) return Effect.as(target.session.execute({ text, values }), time);
  if (seen === chosenText(head)) return Effect.succeed(time);
  return Effect.flatMap(
    target.session.execute({ text: `${text} IF properties['${CHOSEN_TIME}'] = ?`, values: [...values, seen] }),
    ({ rows }) => rows[0][0] === true ? Effect.succeed(time) : Effect.fail(new Overtaken()),
  );
}

/** Another attempt has chosen a time for the same events, so the id's head must be read again. */
export class Overtaken extends TailraceError {
  constructor() {
    super({ kind: "unavailable", problem: "Another task is writing the same events" });
  }
}
