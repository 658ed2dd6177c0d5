import * as Effect from "effect/Effect";
import { asTailraceError, usageError } from "../../../core/errors.ts";
import { append } from "../log/append.ts";
import { countIn, type LogStore } from "../log/store.ts";
import { promised } from "../promised.ts";
import { type RemoteLog, ReplicationClient } from "../replication/client.ts";
import type { Remote } from "../replication/remote.ts";

const RETRY_MS = 1000;

/** Copies into a log what a remote log has and it lacks, for ever. Each new kind of failure is logged once. */
export function replicate(log: LogStore, remote: Remote): Effect.Effect<never> {
  return Effect.gen(function* () {
    const client = new ReplicationClient(remote);
    yield* Effect.addFinalizer(() => Effect.sync(() => client.close()));
    let checked: RemoteLog | undefined;
    let reported: string | undefined;

    const round = Effect.gen(function* () {
      const remoteLog = yield* promised(() => client.connect());
      const source = remoteLog.logId;
      const head = yield* log.head;
      const after = countIn(head.progress, source);
      if (remoteLog !== checked && remoteLog.sequenceNr < after) {
        return yield* usageError(
          `${source} has ${remoteLog.sequenceNr} events, but ${after} were read from it before`,
          "A location that has lost events must run Eventuate's recovery, or come back under a new log id",
        );
      }
      checked = remoteLog;
      const { events, progress } = yield* promised(() => client.read(after + 1, log.logId, head.vector));
      reported = undefined;
      if (progress <= after) return yield* promised(() => client.idle());
      // Progress that has been lowered meanwhile, for a recovery, must stay so.
      yield* append(
        log,
        events,
        (now) =>
          countIn(now.progress, source) === after ? { progress: { ...now.progress, [source]: progress } } : undefined,
      );
    });

    return yield* Effect.forever(
      Effect.catch(
        Effect.catchDefect(round, Effect.fail),
        Effect.fnUntraced(function* (thrown) {
          const { message } = asTailraceError(thrown);
          if (message !== reported) {
            yield* Effect.logWarning(`Replication into ${log.logId} waits: ${reported = message}`);
          }
          yield* Effect.sleep(RETRY_MS);
        }),
      ),
    );
  }).pipe(Effect.scoped);
}
