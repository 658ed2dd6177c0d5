import * as Effect from "effect/Effect";
import * as Stream from "effect/Stream";
import type { Source, SourceReader } from "../../../core/source.ts";
import { type Sqlite, sqliteOneMachine, sqliteRequirement } from "../../../core/sqlite.ts";
import { type DurableEvent, durablePayloads, eventReader } from "../event/durable_event.ts";
import { checkLogId, positive } from "../options.ts";
import { openSqliteLog } from "./sqlite_store.ts";

/** The options of {@link embeddedEvents}. */
export interface EmbeddedEventsOptions {
  /** Default: 1. */
  readonly fromSequenceNr?: number;
  /** Default: false. */
  readonly follow?: boolean;
}

const PAGE_ROWS = 1000;

/** The events of a log of our own in SQLite, in the order of storage. */
export function embeddedEvents(logId: string, options: EmbeddedEventsOptions = {}): Source<DurableEvent, Sqlite> {
  const { fromSequenceNr = 1, follow = false } = options;
  checkLogId(logId);
  positive("fromSequenceNr", fromSequenceNr);
  return {
    name: "eventuate.embeddedEvents",
    identity: { logId, fromSequenceNr, follow },
    requires: [sqliteRequirement],
    oneMachine: sqliteOneMachine,
    endless: follow,
    damaged: true,
    payloads: durablePayloads,
    open: Effect.gen(function* () {
      const log = yield* openSqliteLog(logId, "read");
      const eventOf = yield* eventReader;
      const pageAfter = Effect.fnUntraced(function* (after: number, end: number) {
        while (true) {
          const rows = yield* log.read(after + 1, end, PAGE_ROWS);
          const position = rows.at(-1)?.sequenceNr;
          const values = rows.map(({ bytes, sequenceNr }) => eventOf(bytes, logId, sequenceNr));
          if (position !== undefined) return [{ values, position }, position] as const;
          if (!follow) return undefined;
          yield* Effect.sleep(log.pollMs);
        }
      });
      return {
        splits: Effect.map(
          log.head,
          (head) => [{ id: logId, spec: follow ? Number.MAX_SAFE_INTEGER : head.sequenceNr }],
        ),
        read: ({ spec: end }, after = fromSequenceNr - 1) => Stream.unfold(after, (after) => pageAfter(after, end)),
      } satisfies SourceReader<DurableEvent, number, number>;
    }),
  };
}
