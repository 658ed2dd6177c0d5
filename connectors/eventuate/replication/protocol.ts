// Eventuate's replication messages.
import type { StoredPayload } from "../../../core/serializer.ts";
import { dataError } from "../../../serializers/limits.ts";
import { decodeVector, encodeVector, type VectorTime } from "../event/vector_time.ts";
import { encodeMessage, type Field, Message, NO_BYTES } from "../protobuf.ts";

const SERIALIZER = 22565;
const PREFIX = "com.rbmhtechnology.eventuate.ReplicationProtocol$";
const FILTER_SERIALIZER = 22564;
const NO_FILTER = "com.rbmhtechnology.eventuate.ReplicationFilter$NoFilter$";
const LEAF = 1, AND = 2, OR = 3;
const DEEPEST_FILTER = 32;

/** An endpoint refuses readers with its own name and a lower version. */
export interface Application {
  readonly name: string;
  readonly major: number;
  readonly minor: number;
}

export interface EndpointInfo {
  readonly endpointId: string;
  /** The sequence number that each log has reached, by name. */
  readonly logs: ReadonlyMap<string, number>;
}

export interface Read {
  readonly logName: string;
  readonly application: Application;
  readonly from: number;
  readonly max: number;
  readonly scanLimit: number;
  /** Which events pass. `custom` is an application's own filter, which only its JVM can run. */
  readonly filter: "all" | "none" | "custom";
  readonly targetLogId: string;
  /** The actor path for pushes. */
  readonly replicator: string;
  readonly vector: VectorTime;
}

export interface Events {
  readonly events: ReadonlyArray<Uint8Array>;
  /** The number of the last event that was scanned. */
  readonly progress: number;
}

export type Request =
  | { readonly name: "GetReplicationEndpointInfo$" }
  | { readonly name: "ReplicationReadEnvelope"; readonly read: Read }
  | { readonly name: "SynchronizeReplicationProgress"; readonly info: EndpointInfo };

export type Reply =
  | {
    readonly name: "GetReplicationEndpointInfoSuccess" | "SynchronizeReplicationProgressSuccess";
    readonly info: EndpointInfo;
  }
  | {
    readonly name: "ReplicationReadSuccess";
    readonly from: number;
    readonly targetLogId: string;
    readonly vector: VectorTime;
  } & Events
  | { readonly name: "ReplicationReadFailure"; readonly targetLogId: string; readonly cause: Cause }
  | { readonly name: "SynchronizeReplicationProgressFailure"; readonly cause: Cause }
  | { readonly name: "ReplicationDue$" };

type Version = Omit<Application, "name">;

export type Cause =
  | { readonly message: string }
  | { readonly endpointId: string; readonly source: Version; readonly target: Version };

const versionOf = ({ major, minor }: Version): Uint8Array => encodeMessage([[1, major], [2, minor]]);
const versionIn = (message: Message): Version => ({ major: message.int32(1), minor: message.int32(2) });

export function encode(message: Request | Reply): StoredPayload {
  return { serializerId: SERIALIZER, manifest: PREFIX + message.name, raw: encodeMessage(fieldsOf(message)) };
}

function fieldsOf(message: Request | Reply): Field[] {
  if ("info" in message) {
    const logs = Array.from(message.info.logs, ([name, at]): Field => [2, encodeMessage([[1, name], [2, at]])]);
    return [[1, encodeMessage([[1, message.info.endpointId], ...logs])]];
  }
  switch (message.name) {
    case "ReplicationReadEnvelope": {
      const { logName, application, from, max, scanLimit, filter, targetLogId, replicator, vector } = message.read;
      const leaf = encodeMessage([[1, FILTER_SERIALIZER], [2, NO_BYTES], [3, NO_FILTER]]);
      const tree = encodeMessage(filter === "all" ? [[1, LEAF], [3, leaf]] : [[1, OR]]);
      const read: Field[] = [[1, from], [2, max], [3, scanLimit], [4, tree], [5, targetLogId], [6, replicator]];
      const payload = encodeMessage([...read, [7, encodeVector(vector)]]);
      return [[1, payload], [2, logName], [3, application.name], [4, versionOf(application)]];
    }
    case "ReplicationReadSuccess": {
      const { events, from, progress, targetLogId, vector } = message;
      return [...events.map((event): Field => [1, event]), [2, from], [3, progress], [4, targetLogId], [
        5,
        encodeVector(vector),
      ]];
    }
    case "ReplicationReadFailure":
      return [[1, causeOf(message.cause, "ReplicationReadSourceException")], [2, message.targetLogId]];
    case "SynchronizeReplicationProgressFailure":
      return [[1, causeOf(message.cause, "SynchronizeReplicationProgressSourceException")]];
    default:
      return [];
  }
}

function causeOf(cause: Cause, plainName: string): Uint8Array {
  const [name, fields]: [string, Field[]] = "message" in cause ? [plainName, [[1, cause.message]]] : [
    "IncompatibleApplicationVersionException",
    [[1, cause.endpointId], [2, versionOf(cause.source)], [3, versionOf(cause.target)]],
  ];
  return encodeMessage([[1, SERIALIZER], [2, encodeMessage(fields)], [3, PREFIX + name]]);
}

/** Gives `undefined` for a message that is not one of the protocol's. */
export function decode({ serializerId, manifest, raw }: StoredPayload): Request | Reply | undefined {
  if (serializerId !== SERIALIZER || !manifest.startsWith(PREFIX)) return undefined;
  const name = manifest.slice(PREFIX.length);
  const message = new Message("replication message", raw);
  switch (name) {
    case "GetReplicationEndpointInfo$":
    case "ReplicationDue$":
      return { name };
    case "GetReplicationEndpointInfoSuccess":
    case "SynchronizeReplicationProgress":
    case "SynchronizeReplicationProgressSuccess": {
      const info = message.message(1);
      const logs = new Map(info.messages(2).map((log) => [log.text(1), log.int64(2)]));
      return { name, info: { endpointId: info.text(1), logs } };
    }
    case "ReplicationReadEnvelope":
      return { name, read: readIn(message) };
    case "ReplicationReadSuccess": {
      if (!message.has(3)) throw dataError("Invalid replication message: a reply has no progress");
      const place = { from: message.int64(2), progress: message.int64(3), targetLogId: message.text(4) };
      return { name, events: message.all(1), ...place, vector: decodeVector(message.bytes(5)) };
    }
    case "ReplicationReadFailure":
      return { name, cause: causeIn(message.message(1)), targetLogId: message.text(2) };
    case "SynchronizeReplicationProgressFailure":
      return { name, cause: causeIn(message.message(1)) };
  }
}

function readIn(envelope: Message): Read {
  const read = envelope.message(1);
  return {
    logName: envelope.text(2),
    application: { name: envelope.text(3), ...versionIn(envelope.message(4)) },
    from: read.int64(1),
    max: read.int32(2),
    scanLimit: read.int32(3),
    filter: filterIn(read.message(4), 1),
    targetLogId: read.text(5),
    replicator: read.text(6),
    vector: decodeVector(read.bytes(7)),
  };
}

function filterIn(tree: Message, depth: number): Read["filter"] {
  const type = tree.int32(1);
  if (type === LEAF) return tree.message(3).text(3) === NO_FILTER ? "all" : "custom";
  if ((type !== AND && type !== OR) || depth > DEEPEST_FILTER) return "custom";
  const children = tree.messages(2).map((child) => filterIn(child, depth + 1));
  const [decisive, otherwise] = type === AND ? ["none", "all"] as const : ["all", "none"] as const;
  return children.includes(decisive) ? decisive : children.includes("custom") ? "custom" : otherwise;
}

function causeIn(payload: Message): Cause {
  if (payload.int32(1) !== SERIALIZER) return { message: "an exception that only a JVM can read" };
  const cause = payload.message(2);
  if (!payload.text(3).endsWith("IncompatibleApplicationVersionException")) return { message: cause.text(1) };
  return { endpointId: cause.text(1), source: versionIn(cause.message(2)), target: versionIn(cause.message(3)) };
}
