// The events, snapshots and metadata that Akka and Pekko store for themselves, all of them protobuf messages.
import { Buffer } from "node:buffer";
import type { Serializer } from "../../core/serializer.ts";
import { decompress } from "../jackson/compression.ts";
import type { Finder } from "../layer.ts";
import { dataError, MAX_DIGITS } from "../limits.ts";
import { exactInteger } from "../numbers.ts";
import { decodeMessage } from "../protobuf/decode.ts";
import { encodeMessage } from "../protobuf/encode.ts";
import { type Field, Message, type View } from "../protobuf/model.ts";
import { enumOf, innerBytes, scalars } from "../protobuf/scalars.ts";
import { unwrapped } from "../protobuf/well_known.ts";

type Decode = (serializerId: number, manifest: string, raw: Uint8Array) => unknown;
type Spec = Field["type"] | readonly [Field["type"], Field["rule"], number?];

const PERSISTENCE = 7, SHARDING = 13, MISCELLANEOUS = 16, REPLICATION = 40;
const MAX_WRAPPERS = 16;
const { string, int32, int64, sint32, sint64, bool } = scalars;

/** Fields are required and numbered from 1, unless they say otherwise. */
function record(name: string, fields: Record<string, Spec>, view?: View): Message {
  return new Message(name, view).add(
    ...Object.entries(fields).map(([name, spec], index): Field => {
      const [type, rule, number = index + 1] = spec instanceof Array ? spec : [spec, "required" as const];
      return { name, number, type, rule };
    }),
  );
}

function readOnly(show: View["show"]): View {
  return {
    show,
    store(): never {
      throw dataError("This record of Akka's can only be read", "Leave it unchanged, or give it another serializerId");
    },
  };
}

const entry = record("Entry", { key: string, value: int64 });
const versions = record("VersionVector", { entries: [entry, "map"] }, unwrapped("entries"));
const counter = record(
  "Counter",
  { value: innerBytes },
  readOnly(({ value }) => {
    const hex = Buffer.from(value as Uint8Array).toString("hex");
    if (hex.length > MAX_DIGITS * 0.8) throw dataError(`A number is longer than the limit of ${MAX_DIGITS} digits`);
    return exactInteger(BigInt.asIntN(hex.length * 4, BigInt(`0x0${hex}`)));
  }),
);

function sharding(): Record<string, Message> {
  const region = record("ShardRegion", { region: string });
  const entity = record("Entity", { entityId: string });
  const entities = record("Entities", { entities: [string, "list"] });
  return {
    AA: record("CoordinatorState", {
      shards: [record("Entry", { key: string, value: string }), "map"],
      regions: [string, "list"],
      regionProxies: [string, "list"],
      unallocatedShards: [string, "list"],
    }),
    ...{ AB: region, AC: region, AD: region, AE: region },
    AF: record("ShardHomeAllocated", { shard: string, region: string }),
    AG: record("ShardHomeDeallocated", { shard: string }),
    ...{ CA: entities, CB: entity, CD: entity, CE: entities, CF: entities },
  };
}

function replication(payload: Message): Record<string, Message> {
  const set = record("ORSet", {
    originReplica: string,
    versionVector: versions,
    dots: [versions, "list"],
    stringElements: [string, "list"],
    intElements: [sint32, "packed"],
    longElements: [sint64, "packed"],
    otherElements: [payload, "list"],
  });
  const operation = enumOf([["Add", 0], ["Remove", 1], ["Full", 2]]);
  return {
    RE: record("ReplicatedEventMetadata", {
      originReplica: string,
      originSequenceNr: int64,
      versionVector: versions,
      concurrent: bool,
    }),
    RS: record("ReplicatedSnapshotMetadata", { version: versions, seenPerReplica: [entry, "map"] }),
    ...{ DA: versions, AA: counter, AB: counter, CA: set, CB: set, CC: set, CD: set },
    CE: record("ORSetDeltaGroup", { entries: [record("Entry", { operation, underlying: set }), "list"] }),
  };
}

/** By the end of the class name, which is the same in Akka and Pekko. */
function persistence(payload: Message): Record<string, Message> {
  const delivery = record("UnconfirmedDelivery", { deliveryId: int64, destination: string, message: payload });
  return {
    StateChangeEvent: record("StateChangeEvent", {
      stateIdentifier: string,
      timeout: [string, "optional"],
      timeoutNanos: [int64, "optional"],
    }),
    PersistentFSMSnapshot: record("PersistentFSMSnapshot", {
      stateIdentifier: string,
      data: payload,
      timeoutNanos: [int64, "optional"],
    }),
    AtLeastOnceDeliverySnapshot: record("AtLeastOnceDeliverySnapshot", {
      currentDeliveryId: int64,
      unconfirmedDeliveries: [delivery, "list"],
    }),
    PersistentImpl: record("PersistentMessage", { payload }, unwrapped("payload")),
  };
}

/** Finds the serializers of Akka's own records. Those that wrap another payload give it to `decode`. */
export function akkaRecords(decode: Decode): Finder {
  let wrappers = 0;
  const inner = readOnly(({ serializerId, manifest, raw }) => {
    if (wrappers >= MAX_WRAPPERS) throw dataError(`Payloads are wrapped deeper than the limit of ${MAX_WRAPPERS}`);
    wrappers++;
    try {
      return decode(serializerId as number, manifest as string, raw as Uint8Array);
    } finally {
      wrappers--;
    }
  });
  const remote = record("Payload", { raw: innerBytes, serializerId: int32, manifest: [string, "implicit", 4] }, inner);
  const stored = record("Payload", { serializerId: int32, raw: innerBytes, manifest: [string, "implicit"] }, inner);
  const option = record("Option", { value: [remote, "optional"] }, unwrapped("value"));
  const caseObject = record("CaseObject", {});
  const byId = new Map([
    [PERSISTENCE, persistence(stored)],
    [SHARDING, sharding()],
    [MISCELLANEOUS, { C: option, H: option, DONE: caseObject, NU: caseObject }],
    [REPLICATION, replication(remote)],
  ]);

  return (id, manifest): Serializer | undefined => {
    const records = byId.get(id) ?? {};
    const name = id === PERSISTENCE ? manifest.split(/[.$]/).at(-1)! : manifest;
    if (!Object.hasOwn(records, name)) return undefined;
    return {
      decode: (bytes) => decodeMessage(records[name], id === SHARDING ? decompress(bytes) : bytes),
      // The JVM insists on gzip for the coordinator's state.
      encode: id === SHARDING && name === "AA" ? undefined : (value) => encodeMessage(records[name], value),
    };
  };
}
