// What an endpoint answers, apart from the network.
import * as Effect from "effect/Effect";
import { asTailraceError, type TailraceError } from "../../../core/errors.ts";
import { decodeEvent } from "../event/codec.ts";
import { encodeVector, isBefore } from "../event/vector_time.ts";
import { append } from "../log/append.ts";
import { countIn, type LogStore } from "../log/store.ts";
import type { Application, Cause, EndpointInfo, Read, Reply, Request } from "../replication/protocol.ts";

export interface Endpoint {
  readonly endpointId: string;
  readonly application: Application;
  readonly logs: ReadonlyMap<string, LogStore>;
  readonly frameBytes: number;
}

/** For the paths, the manifest and the other fields around a reply's events. */
const ENVELOPE_BYTES = 2000;
const MOST_SCANNED = 65_536;
const PAGE_ROWS = 1000;

/** `undefined` is no answer, which makes the peer ask again. */
export function answer(endpoint: Endpoint, request: Request): Effect.Effect<Reply | undefined> {
  const failing = (reply: (cause: Cause) => Reply | undefined) => (work: Effect.Effect<Reply, TailraceError>) =>
    Effect.catch(Effect.catchDefect(work, Effect.fail), (thrown) => {
      const { problem } = asTailraceError(thrown);
      // The peer is not told of paths and servers.
      return Effect.as(Effect.logWarning(`A request failed: ${problem}`), reply({ message: "The log cannot be read" }));
    });
  switch (request.name) {
    case "GetReplicationEndpointInfo$":
      return failing(() => undefined)(
        Effect.map(infoOf(endpoint), (info) => ({ name: "GetReplicationEndpointInfoSuccess", info })),
      );
    case "SynchronizeReplicationProgress":
      return failing((cause) => ({ name: "SynchronizeReplicationProgressFailure", cause }))(
        synchronize(endpoint, request.info),
      );
    case "ReplicationReadEnvelope":
      return failing((cause) => refusal(request.read, cause))(readEvents(endpoint, request.read));
    default:
      return Effect.succeed(undefined);
  }
}

function infoOf({ endpointId, logs }: Endpoint): Effect.Effect<EndpointInfo, TailraceError> {
  const reached = Effect.forEach(
    logs,
    ([name, log]) => Effect.map(log.head, (head) => [name, head.sequenceNr] as const),
  );
  return Effect.map(reached, (entries) => ({ endpointId, logs: new Map(entries) }));
}

/** A location that has lost events will use their numbers again, so our progress in its logs goes back. */
const synchronize: (endpoint: Endpoint, peer: EndpointInfo) => Effect.Effect<Reply, TailraceError> = Effect.fnUntraced(
  function* (endpoint, peer) {
    for (const [name, sequenceNr] of peer.logs) {
      const [log, source] = [endpoint.logs.get(name), `${peer.endpointId}_${name}`];
      if (log === undefined) continue;
      const lowered = Math.max(0, sequenceNr);
      yield* append(
        log,
        [],
        ({ progress }) =>
          countIn(progress, source) > lowered ? { progress: { ...progress, [source]: lowered } } : undefined,
      );
    }
    return { name: "SynchronizeReplicationProgressSuccess", info: yield* infoOf(endpoint) };
  },
);

function refusal({ targetLogId }: Read, cause: Cause): Reply {
  return { name: "ReplicationReadFailure", targetLogId, cause };
}

const readEvents: (endpoint: Endpoint, read: Read) => Effect.Effect<Reply, TailraceError> = Effect.fnUntraced(
  function* ({ endpointId, application: own, logs, frameBytes }, read) {
    const { application: target, from, targetLogId } = read;
    if (target.name === own.name && (target.major - own.major || target.minor - own.minor) < 0) {
      return refusal(read, { endpointId, source: own, target });
    }
    const log = logs.get(read.logName);
    if (log === undefined) {
      return refusal(read, { message: `There is no such log. There are: ${[...logs.keys()].join(", ")}` });
    }
    if (targetLogId === log.logId) {
      return refusal(read, { message: `Both logs have the id ${targetLogId}, and each needs its own` });
    }
    if (read.filter === "custom") return refusal(read, { message: "This endpoint cannot run an application's filter" });

    const { sequenceNr, vector } = yield* log.head;
    const events: Uint8Array[] = [];
    let room = frameBytes - ENVELOPE_BYTES - encodeVector(vector).length - 3 * targetLogId.length;
    let scans = Math.min(read.scanLimit, MOST_SCANNED);
    let progress = from - 1;
    const success = (): Reply => ({ name: "ReplicationReadSuccess", events, from, progress, targetLogId, vector });
    // Pages grow, since the events may be large, or all be filtered out.
    for (let page = 64; scans > 0 && events.length < read.max; page = Math.min(page * 4, PAGE_ROWS)) {
      const rows = yield* log.read(progress + 1, sequenceNr, Math.min(page, scans));
      if (rows.length === 0) break;
      for (const { sequenceNr, bytes } of rows) {
        if (events.length === read.max) break;
        if (read.filter === "all" && !isBefore(decodeEvent(bytes).vectorTimestamp, read.vector)) {
          if ((room -= bytes.length + 4) < 0) {
            const message = `Event ${sequenceNr} does not fit into a frame of ${frameBytes} bytes`;
            return progress >= from ? success() : refusal(read, { message });
          }
          events.push(bytes);
        }
        progress = sequenceNr;
        scans--;
      }
    }
    return success();
  },
);
