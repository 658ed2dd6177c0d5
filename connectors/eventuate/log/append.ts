import * as Effect from "effect/Effect";
import type { TailraceError } from "../../../core/errors.ts";
import { decodeEvent, encodeEvent } from "../event/codec.ts";
import { isBefore, merged } from "../event/vector_time.ts";
import { countIn, type Head, type LogStore } from "./store.ts";

/**
 * Appends events, together with the change that `record` makes to the head. If that gives `undefined`, nothing
 * happens. An event with no `processId` becomes this log's own; any other is dropped if the log has it already.
 */
export const append: (
  log: LogStore,
  events: ReadonlyArray<Uint8Array>,
  record: (head: Head) => Partial<Pick<Head, "progress" | "pieces">> | undefined,
) => Effect.Effect<void, TailraceError> = Effect.fnUntraced(function* (log, events, record) {
  const decoded = events.map(decodeEvent);
  const localLogId = log.logId;
  while (true) {
    const before = yield* log.head;
    const change = record(before);
    if (change === undefined) return;
    const now = Date.now();
    // A log that has got its own lost events back from others must not use their numbers again.
    const last = Math.max(before.sequenceNr, countIn(before.vector, localLogId));
    const stored = decoded.filter((event) => event.processId === "" || !isBefore(event.vectorTimestamp, before.vector))
      .map((event, index) => {
        const localSequenceNr = last + 1 + index;
        const here = { ...event, localLogId, localSequenceNr, systemTimestamp: event.systemTimestamp || now };
        if (event.processId !== "") return here;
        return {
          ...here,
          processId: localLogId,
          vectorTimestamp: { ...event.vectorTimestamp, [localLogId]: localSequenceNr },
        };
      });
    const after: Head = {
      ...before,
      ...change,
      revision: before.revision + 1,
      sequenceNr: stored.at(-1)?.localSequenceNr ?? before.sequenceNr,
      vector: merged([before.vector, ...stored.map((event) => event.vectorTimestamp)]),
    };
    const rows = stored.map((event) => ({ sequenceNr: event.localSequenceNr, bytes: encodeEvent(event) }));
    if (yield* log.advance(before, after, rows)) return;
  }
});
