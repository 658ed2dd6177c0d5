import * as Effect from "effect/Effect";
import * as Stream from "effect/Stream";
import { TailraceError } from "../../../core/errors.ts";
import { refuseUnknownOptions } from "../../../core/options.ts";
import type { Source, SourceReader } from "../../../core/source.ts";
import { type Sqlite, sqliteOneMachine, sqliteRequirement } from "../../../core/sqlite.ts";
import type { DurableEvent } from "../event/durable_event.ts";
import { durablePayloads, eventReader } from "../event/reading.ts";
import { checkLogId, positive } from "../options.ts";
import { openSqliteLog } from "./sqlite_store.ts";

/** The options of {@link embeddedEvents}. */
export interface EmbeddedEventsOptions {
  /** The first event. Default: 1. */
  readonly fromSequenceNr?: number;
  /** Go on with events that are appended later. Default: false. */
  readonly follow?: boolean;
}

/** The log as it was when the run first started. */
type Spec = { readonly fileId: string; readonly sequenceNr: number };

const PAGE_ROWS = 1000;

/** The events of a log of our own in SQLite, in the order of storage. */
export function embeddedEvents(logId: string, options: EmbeddedEventsOptions = {}): Source<DurableEvent, Sqlite> {
  refuseUnknownOptions("Eventuate.embeddedEvents", options, ["fromSequenceNr", "follow"]);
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
          ({ sequenceNr }) => [{ id: logId, spec: { fileId: log.fileId, sequenceNr } }],
        ),
        read: ({ spec }, position) =>
          Stream.unwrap(Effect.gen(function* () {
            const { sequenceNr } = yield* log.head;
            if (spec.fileId !== log.fileId || sequenceNr < Math.max(spec.sequenceNr, position ?? 0)) {
              return yield* otherLog(logId, log.path);
            }
            const end = follow ? Number.MAX_SAFE_INTEGER : spec.sequenceNr;
            return Stream.unfold(position ?? fromSequenceNr - 1, (after) => pageAfter(after, end));
          })),
      } satisfies SourceReader<DurableEvent, Spec, number>;
    }),
  };
}

function otherLog(logId: string, path: string): TailraceError {
  return new TailraceError({
    kind: "checkpoint",
    problem: `The checkpoint was saved for another log ${logId} than the one in ${path}, or for a later state of it`,
    hint: "Use the original file, or start afresh under another run name",
  });
}
