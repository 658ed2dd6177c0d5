import * as Effect from "effect/Effect";
import * as Stream from "effect/Stream";
import { TailraceError, usageError } from "../../core/errors.ts";
import type { Batch, Source, SourceReader } from "../../core/source.ts";
import type { DurableEvent } from "./event/durable_event.ts";
import { durablePayloads, eventReader } from "./event/reading.ts";
import { positive, type RemoteLogOptions } from "./options.ts";
import { promised } from "./promised.ts";
import { type RemoteLog, ReplicationClient } from "./replication/client.ts";
import { remoteOf } from "./replication/remote.ts";

/** The options of {@link eventStream}. */
export interface EventStreamOptions extends RemoteLogOptions {
  /** Names this reader to the endpoint. Readers that run at the same time need different ones to get pushes. */
  readonly id: string;
  /** The first event. Default: 1. */
  readonly fromSequenceNr?: number;
  /** Go on with live events. Default: true. */
  readonly follow?: boolean;
  /** How many replies, of about 100 KB each, are read ahead. The name of a Spark storage level means the default, 8. */
  readonly storageLevel?: number | `${"MEMORY" | "DISK" | "OFF"}_${string}`;
}

/**
 * The events of a replication endpoint's log, in the order of storage: first those that it has, then live ones.
 *
 * @example
 * ```ts
 * const payloads = Pipeline.from(Eventuate.eventStream({ id: "audit", host: "127.0.0.1", port: 2552 })).pipe(
 *   Pipeline.map((event) => event.payload),
 * );
 * ```
 */
export function eventStream(options: EventStreamOptions): Source<DurableEvent> {
  const remote = remoteOf("Eventuate.eventStream", options, ["id", "fromSequenceNr", "follow", "storageLevel"]);
  const { logName } = remote;
  const { id, follow = true, storageLevel = 8, fromSequenceNr = 1 } = options;
  if (!id) throw usageError("Eventuate.eventStream needs an id", "Pass { id, host, port, logName }");
  const readAhead = /^(MEMORY_|DISK_|OFF_HEAP)/.test(`${storageLevel}`)
    ? 8
    : positive("storageLevel", storageLevel as number);
  positive("fromSequenceNr", fromSequenceNr);

  const open = Effect.gen(function* () {
    const eventOf = yield* eventReader;
    const client = yield* Effect.acquireRelease(
      Effect.sync(() => new ReplicationClient(remote)),
      (client) => Effect.sync(() => client.close()),
    );
    const first = yield* promised(() => client.connect());

    let checked: RemoteLog | undefined;

    async function next(log: RemoteLog, after: number): Promise<[Batch<DurableEvent, number>, number] | undefined> {
      while (follow || after < log.sequenceNr) {
        // Not the id of a real log, whose progress would let the endpoint delete events.
        const { events, progress } = await client.read(after + 1, `${log.logId}-reader-${id}`, {});
        if (progress > after) {
          const values = events.map((bytes) => eventOf(bytes, log.logId))
            .filter((event) => follow || !(event.localSequenceNr > log.sequenceNr));
          const position = follow ? progress : Math.min(progress, log.sequenceNr);
          return [{ values, position }, position];
        }
        // A log's clock can be ahead of its last event.
        if (!follow) return undefined;
        await client.idle();
      }
    }

    return {
      splits: Effect.succeed([{ id: logName, spec: first }]),
      fractionOf: ({ spec: log }, position) => (position - fromSequenceNr + 1) / (log.sequenceNr - fromSequenceNr + 1),
      read: ({ spec: log }, position) =>
        Stream.unwrap(promised(async () => {
          const now = await client.connect();
          // On a connection that has lasted, the position can be past what the endpoint said at its start.
          checkSameLog(log, now, now === checked ? 0 : position);
          checked = now;
          const batches = Stream.unfold(position ?? fromSequenceNr - 1, (after) => promised(() => next(log, after)));
          return Stream.buffer(batches, { capacity: readAhead });
        })),
    } satisfies SourceReader<DurableEvent, RemoteLog, number>;
  });
  return {
    name: "eventuate.eventStream",
    identity: { id, logName, fromSequenceNr, follow },
    endless: follow,
    damaged: true,
    payloads: durablePayloads,
    open,
  };
}

/** Sequence numbers mean something only in the log that gave them. */
function checkSameLog(before: RemoteLog, now: RemoteLog, position = 0): void {
  if (now.logId === before.logId && now.sequenceNr >= position) return;
  throw new TailraceError({
    kind: "checkpoint",
    problem:
      `The run has read ${before.logId} up to ${position}, but the endpoint has ${now.logId} up to ${now.sequenceNr}`,
    hint: "Connect to the location that was read before. If that has lost events, start afresh under another name",
  });
}
