// Tells what a record holds once it has failed to be what was asked for. A format is never chosen this way.
import { asTailraceError, TailraceError } from "../../../core/errors.ts";
import { javaSerializer } from "../../../serializers/java/serializer.ts";
import { parseJsonBytes } from "../../../serializers/json/parse.ts";
import { dataError } from "../../../serializers/limits.ts";
import { decodeMsgpack } from "../../../serializers/msgpack/format.ts";
import type { StoredHeaders, StoredRecord } from "../reading/contract.ts";
import { EventReader } from "./event.ts";
import { decodeJournalRecord } from "./journal.ts";
import { decodeSnapshot } from "./snapshot.ts";

/** The formats that can be read, as a URL names them. */
export type Format = "akka-event" | "akka-journal" | "akka-snapshot" | "json" | "msgpack";

interface Description {
  readonly holds: string;
  readonly call: string;
  /** Throws, or gives false, for a value in another format. */
  readonly test: (value: Uint8Array) => unknown;
}

let events: EventReader | undefined;
const java = {
  decode: (_: number, manifest: string, raw: Uint8Array): unknown => javaSerializer.decode(raw, manifest),
};

const FORMATS: Readonly<Record<Format, Description>> = {
  "akka-event": {
    holds: "an event of a user-defined topic",
    call: "Kafka.eventStream",
    test: (value) => (events ??= new EventReader()).read(value),
  },
  "akka-journal": { holds: "a record of a journal topic", call: "Kafka.journalTopics", test: decodeJournalRecord },
  "akka-snapshot": { holds: "a snapshot", call: "Kafka.snapshots", test: (value) => decodeSnapshot(value, java) },
  json: { holds: "JSON", call: "Kafka.records", test: (value) => (parseJsonBytes(value), true) },
  // Nearly every single byte is valid MessagePack, so only a map or an array counts.
  msgpack: { holds: "MessagePack", call: "Kafka.records", test: (value) => typeof decodeMsgpack(value) === "object" },
};

/** The format that a value can be read in, if there is one. */
export function formatOf(value: Uint8Array): Format | undefined {
  return (Object.keys(FORMATS) as Format[]).find((format) => {
    try {
      return FORMATS[format].test(value) !== false;
    } catch {
      return false;
    }
  });
}

const AS_BYTES = "Read it with format=bytes in a URL, or with Kafka.records and a serializer of your own";

/** The error for a record that could not be read as `wanted`. It names the record, and what it holds instead. */
export function unreadable(record: StoredRecord, wanted: Format, thrown: unknown): TailraceError {
  const { topic, partition, offset } = record;
  const value = record.value ?? new Uint8Array();
  const [holds, hint] = otherContent(record.headers, value, wanted) ?? [];
  const subject = `The record at offset ${offset} of topic "${topic}", partition ${partition},`;
  return new TailraceError({
    kind: "data",
    problem: holds === undefined
      ? `${subject} cannot be read as ${wanted}: ${asTailraceError(thrown).problem}`
      : `${subject} is not in the format ${wanted}: it holds ${holds}`,
    hint: hint ?? "To see the stored bytes, read the topic with format=bytes; to go on without it, use --on-error skip",
    record: new Uint8Array(value),
  });
}

/** Reads a value as JSON or MessagePack. If that fails, the error says what else the value holds. */
export function strictly(wanted: "json" | "msgpack"): (value: Uint8Array) => unknown {
  const decode = wanted === "json" ? parseJsonBytes : decodeMsgpack;
  return (value) => {
    try {
      return decode(value);
    } catch (thrown) {
      const [holds, hint] = otherContent([], value, wanted) ?? [];
      throw holds === undefined ? thrown : dataError(`It is not ${wanted}, but ${holds}. ${hint}`);
    }
  };
}

function otherContent(headers: StoredHeaders, value: Uint8Array, wanted: Format): [string, string] | undefined {
  const has = (header: string): boolean => headers.some(([name]) => name === header);
  if (has("journal.action")) return ["an action of kafka-journal, a plugin with a format of its own", AS_BYTES];
  const format = formatOf(value);
  if (format !== undefined && format !== wanted) {
    const { holds, call } = FORMATS[format];
    return [`${holds} (${format})`, `Read it with format=${format} in a URL, or with ${call}`];
  }
  if (has("__value_schema_id")) return ["a value whose schema is in a Confluent Schema Registry", AS_BYTES];
  const schemaId = value[1] << 24 | value[2] << 16 | value[3] << 8 | value[4];
  if (value.length > 5 && value[0] === 0 && schemaId > 0) {
    return [`what looks like Confluent Schema Registry framing, with schema id ${schemaId}`, AS_BYTES];
  }
}
