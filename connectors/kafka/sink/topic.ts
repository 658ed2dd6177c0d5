import { usageError } from "../../../core/errors.ts";
import type { Sink } from "../../../core/sink.ts";
import { stringifyJson } from "../../../serializers/json/stringify.ts";
import { dataError } from "../../../serializers/limits.ts";
import { encodeMsgpack } from "../../../serializers/msgpack/format.ts";
import { encodeUtf8 } from "../../../serializers/text.ts";
import { describe, isPlainObject } from "../../../serializers/values.ts";
import { murmur2Partition } from "../formats/partitioners.ts";
import type { StoredHeaders } from "../reading/contract.ts";
import { type Kafka, kafkaRequirement } from "../service.ts";
import { checkChoice, checkTopicOptions, type TopicOptions } from "./options.ts";
import { openTopic, type ToRecord } from "./writer.ts";

/** A key or a header's value. Text is written as UTF-8, and a number as its text. */
export type RecordPart = string | number | bigint | Uint8Array | null | undefined;

/** Headers by name. An array repeats the name. */
export type NewHeaders = Readonly<Record<string, RecordPart | ReadonlyArray<RecordPart>>>;

/** Where and how {@link topic} writes. For a record of `Kafka.records`, the defaults are its key, value and headers. */
export interface TopicSinkOptions<A> extends TopicOptions {
  /** `bytes` also takes text. Default: `json`, or `bytes` for a `Uint8Array`. */
  readonly format?: keyof typeof FORMATS | { readonly encode: (value: never) => Uint8Array };
  /** Values with one key keep their order. Default: an event's persistence id, or else none. */
  readonly key?: (value: A) => RecordPart;
  /** What to serialize; `null` writes a tombstone. Default: the whole value. */
  readonly value?: (value: A) => unknown;
  /** Default: none. */
  readonly headers?: (value: A) => NewHeaders | undefined;
  /** Epoch milliseconds, from which retention counts. Default: the time of writing. */
  readonly timestamp?: (value: A) => number | null | undefined;
}

const FORMATS = {
  json: (value: unknown): Uint8Array => encodeUtf8(stringifyJson(value)),
  msgpack: (value: unknown): Uint8Array => encodeMsgpack(value),
  bytes: (value: unknown): unknown => typeof value === "string" ? encodeUtf8(value) : value,
};
const PARTS = ["key", "value", "headers", "timestamp"] as const;
/** Records without a key go to one partition for a while, which makes for large batches. */
const KEYLESS_RUN = 1000;

/**
 * Appends any values to a topic, which is created if it is missing.
 *
 * @example
 * ```ts
 * Pipeline.from([{ id: "a", total: 3 }]).pipe(
 *   Pipeline.to(Kafka.topic({ topic: "totals", key: (row: { id: string }) => row.id })),
 * );
 * ```
 */
export function topic<A = unknown>(options: TopicSinkOptions<A>): Sink<A, Kafka> {
  checkTopicOptions("Kafka.topic", options, ["format", ...PARTS]);
  const { topic, format, guarantee = "exactly-once" } = options;
  if (typeof format !== "object" || typeof format?.encode !== "function") {
    checkChoice("format", format as string | undefined, Object.keys(FORMATS));
  }
  const wrong = PARTS.find((part) => options[part] !== undefined && typeof options[part] !== "function");
  if (wrong) throw usageError(`The option ${wrong} must be a function`, `Write ${wrong}: (row) => row.${wrong}`);
  return {
    name: "kafka.topic",
    identity: { topic, guarantee, format: typeof format === "object" ? "custom" : format ?? "json" },
    requires: [kafkaRequirement],
    guarantee,
    open: (context) => openTopic(options, context, recordMaker(options)),
  };
}

function recordMaker<A>(options: TopicSinkOptions<A>): ToRecord<A> {
  const { format } = options;
  const serialize = (content: unknown): Uint8Array | null => {
    if (content === null) return null;
    if (content === undefined) throw dataError("The value to write is undefined", "For a tombstone, give null");
    const bytes = typeof format === "object"
      ? format.encode(content as never)
      : FORMATS[format ?? (content instanceof Uint8Array ? "bytes" : "json")](content);
    if (bytes instanceof Uint8Array) return bytes;
    throw dataError(`A record's value must be bytes, not ${describe(bytes)}`, 'Use the format "json" or "msgpack"');
  };
  let keyless = Math.floor(Math.random() * 2 ** 30);

  return (origin, partitions) => {
    const read = isReadRecord(origin) ? origin : undefined;
    const id = (origin as { persistenceId?: unknown } | null)?.persistenceId;
    const key = partOf("key", options.key ? options.key(origin) : read ? read.key : typeof id === "string" ? id : null);
    const timestamp = options.timestamp?.(origin) ?? undefined;
    if (timestamp !== undefined && !(Number.isInteger(timestamp) && timestamp >= 0 && timestamp < 2 ** 52)) {
      throw dataError(`A record's timestamp cannot be ${timestamp}`, "Give whole milliseconds since 1970");
    }
    const spread = (): number => (read?.partition ?? Math.floor(keyless++ / KEYLESS_RUN)) % partitions;
    return {
      partition: key === null ? spread() : murmur2Partition(key, partitions),
      key,
      value: serialize(options.value ? options.value(origin) : read ? read.value : origin),
      headers: headersOf(options.headers ? options.headers(origin) : read?.headers),
      timestamp,
      origin,
    };
  };
}

function isReadRecord(value: unknown): value is { partition: number; key: unknown; value: unknown; headers: unknown } {
  return isPlainObject(value) && typeof value.topic === "string" && typeof value.offset === "number" &&
    Number.isInteger(value.partition) && (value.partition as number) >= 0 && "key" in value && "value" in value &&
    "headers" in value;
}

function partOf(what: string, part: unknown): Uint8Array | null {
  if (part === null || part === undefined) return null;
  if (part instanceof Uint8Array) return part;
  if (["string", "number", "bigint"].includes(typeof part)) return encodeUtf8(String(part));
  throw dataError(`A record's ${what} cannot be ${describe(part)}`, "Give text, a number or bytes");
}

function headersOf(headers: unknown): StoredHeaders | undefined {
  if (headers === undefined || headers === null) return undefined;
  if (!isPlainObject(headers)) {
    throw dataError(`A record's headers cannot be ${describe(headers)}`, "Give an object with a field for each");
  }
  return Object.entries(headers).flatMap(([name, parts]) =>
    parts === undefined ? [] : [parts].flat().map((part) => [name, partOf(`header "${name}"`, part)] as const)
  );
}
