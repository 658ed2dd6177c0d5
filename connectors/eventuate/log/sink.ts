import { randomUUID } from "node:crypto";
import * as Effect from "effect/Effect";
import { TailraceError, usageError } from "../../../core/errors.ts";
import type { Sink, SinkWriter } from "../../../core/sink.ts";
import { sqliteOneMachine } from "../../../core/sqlite.ts";
import { encodeEvent } from "../event/codec.ts";
import type { DurableEvent } from "../event/durable_event.ts";
import type { LogOptions, Store } from "../options.ts";
import { encodeMessage, Message } from "../protobuf.ts";
import { append } from "./append.ts";
import { tableOf } from "./cassandra_tables.ts";
import { entryMaker, isReplica, type NewDurableEvent } from "./entries.ts";
import { openLog, requirementOf, type ServiceOf } from "./open.ts";
import { countIn, type LogStore } from "./store.ts";

/** The options of {@link log}. */
export interface LogSinkOptions<S extends Store = Store> extends LogOptions<S> {
  /** The `emitterId` of new events. Default: the run's name, or `tailrace`. */
  readonly emitterId?: string;
}

const PIECE_BYTES = 256 * 1024;
const PIECE_EVENTS = 2000;

/** The staged pieces that a checkpoint has made final. */
interface Commit {
  readonly writer: string;
  readonly attempt: string;
  readonly first: number;
  readonly end: number;
  /** The last number copied from each other log. */
  readonly copied: Readonly<Record<string, number>>;
}

/**
 * Appends to an Eventuate log of our own, exactly once. Events are staged until their checkpoint has been saved.
 *
 * @example
 * ```ts
 * const job = Pipeline.from([{ payload: "hello" }]).pipe(
 *   Pipeline.to(Eventuate.log({ store: "sqlite", logId: "Notes_default" })),
 *   Pipeline.provide(Sqlite.layer({ path: "logs.db" })),
 * );
 * ```
 */
export function log<S extends Store>(options: LogSinkOptions<S>): Sink<NewDurableEvent, ServiceOf<S>> {
  const requires = [requirementOf("Eventuate.log", options, ["emitterId"])];
  const { logId, store } = options;
  return {
    name: "eventuate.log",
    identity: { logId, store, table: store === "cassandra" ? tableOf(options, logId) : undefined },
    requires,
    oneMachine: store === "sqlite" ? sqliteOneMachine : undefined,
    guarantee: "exactly-once",
    takesStored: true,
    open: Effect.fnUntraced(function* ({ runName, untouched }) {
      const target = yield* openLog(options);
      const { emitterId = runName ?? "tailrace" } = options;
      const newEntry = yield* entryMaker(emitterId, untouched);
      const attempt = randomUUID();
      let writer: string = attempt;
      let copied = new Map<string, number>();
      let held: Uint8Array[] = [];
      let heldBytes = 0;
      let [first, end] = [0, 0];
      const pieces: Uint8Array[] = [];

      function replicaOf(event: DurableEvent): Uint8Array {
        const { localLogId, localSequenceNr } = event;
        // The log would take an earlier event that comes later for one that it has.
        if (localSequenceNr <= (copied.get(localLogId) ?? 0)) {
          throw usageError(
            `Event ${localSequenceNr} of ${localLogId} comes after a later one, and a copy needs them in order`,
            "Read with eventStream, or with eventBatch and { ordered: true }, into a new log",
          );
        }
        copied.set(localLogId, localSequenceNr);
        return encodeEvent(event);
      }

      function cut(): void {
        if (held.length > 0) pieces.push(encodeMessage(held.map((event) => [1, event])));
        [held, heldBytes] = [[], 0];
      }

      const stagePieces = Effect.gen(function* () {
        for (; pieces.length > 0; pieces.shift(), end++) {
          yield* target.stage({ writer, number: end, attempt }, pieces[0]);
        }
      });

      let taken: unknown;
      return {
        start: Effect.fnUntraced(function* (resumed) {
          if (resumed === undefined) return;
          writer = resumed.writer;
          first = end = resumed.end;
          copied = new Map(Object.entries(resumed.copied));
          if (countIn((yield* target.head).pieces, writer) > end) return yield* outOfStep(logId, "is ahead of");
        }),
        write: Effect.fnUntraced(function* (values) {
          // After an outage the same batch comes again, and only its staging is still to do.
          for (const value of values === taken ? [] : values) {
            const entry = isReplica(value, untouched) ? replicaOf(value) : newEntry(value);
            if (heldBytes + entry.length > PIECE_BYTES || held.length === PIECE_EVENTS) cut();
            held.push(entry);
            heldBytes += entry.length;
          }
          taken = values;
          yield* stagePieces;
          taken = undefined;
        }),
        prepare: Effect.fnUntraced(function* () {
          cut();
          yield* stagePieces;
          const commit = { writer, attempt, first, end, copied: Object.fromEntries(copied) };
          first = end;
          return commit;
        }),
        commit: (commit) => appendStaged(target, commit),
      } satisfies SinkWriter<NewDurableEvent, Commit>;
    }),
  };
}

/** The head counts the pieces that have been appended, so repeating this, also from two runners, changes nothing. */
const appendStaged: (target: LogStore, commit: Commit) => Effect.Effect<void, TailraceError> = Effect.fnUntraced(
  function* (target, { writer, attempt, first, end }) {
    for (let number = first; number < end; number++) {
      const piece = yield* target.staged({ writer, number, attempt });
      if (piece !== undefined) {
        yield* append(
          target,
          new Message("staged events", piece).all(1),
          ({ pieces }) =>
            countIn(pieces, writer) > number ? undefined : { pieces: { ...pieces, [writer]: number + 1 } },
        );
      } else if (countIn((yield* target.head).pieces, writer) <= number) {
        return yield* outOfStep(target.logId, "lacks staged events of");
      }
    }
    if (end > first) yield* target.unstageBelow(writer, end);
  },
);

function outOfStep(logId: string, how: string): TailraceError {
  return new TailraceError({
    kind: "checkpoint",
    problem: `The log ${logId} ${how} the checkpoint that this run resumes from`,
    hint: "Restore the log and the checkpoint from one backup, or start afresh under another name",
  });
}
