import { Buffer, isUtf8 } from "node:buffer";
import * as Effect from "effect/Effect";
import { messageOf, TailraceError, usageError } from "../../core/errors.ts";
import { refuseUnknownOptions } from "../../core/options.ts";
import type { Source } from "../../core/source.ts";
import { didYouMean } from "../../core/suggest.ts";
import { parseJsonBytes } from "../../serializers/json/parse.ts";
import { decodeMsgpack } from "../../serializers/msgpack/format.ts";
import { decodeUtf8 } from "../../serializers/text.ts";
import { partitionName } from "./partition.ts";
import type { ReadOptions, StoredHeaders, StoredRecord } from "./reading/contract.ts";
import { readOptionNames } from "./reading/options.ts";
import { kafkaSource } from "./reading/source.ts";
import type { Kafka } from "./service.ts";

/** Text where the bytes are UTF-8, and else the bytes. */
export type TextOrBytes = string | Uint8Array;

/** A record of any topic. */
export interface KafkaRecord<Value = unknown, Key = TextOrBytes> {
  readonly topic: string;
  readonly partition: number;
  readonly offset: number;
  readonly key: Key | null;
  /** `null` in a tombstone. */
  readonly value: Value | null;
  /** A name that repeats has a list of its values. */
  readonly headers: Readonly<Record<string, TextOrBytes | null | ReadonlyArray<TextOrBytes | null>>>;
  /** Milliseconds since 1970, or `null` if the record has no time. */
  readonly timestamp: number | null;
}

/** How to read a key or value: a format's name, a function of the bytes, or a serializer with such a `decode`. */
export type RecordFormat =
  | keyof typeof formats
  | ((bytes: Uint8Array) => unknown)
  | { readonly decode: (bytes: Uint8Array, manifest: string) => unknown };

/** What a {@link RecordFormat} gives. */
export type Decoded<Format> = Format extends keyof typeof formats ? ReturnType<typeof formats[Format]>
  : Format extends (bytes: Uint8Array) => infer A ? A
  : Format extends { readonly decode: (bytes: Uint8Array, manifest: string) => infer A } ? A
  : never;

/** Chooses topics, and how their records are read. */
export interface RecordsOptions<Value = RecordFormat, Key = RecordFormat> extends ReadOptions {
  /** Default: `json`. */
  readonly value?: Value;
  /** Default: `auto`, which gives {@link TextOrBytes}. */
  readonly key?: Key;
}

// Bytes are copied, because a view that is kept would keep a whole fetch alive.
const formats = {
  json: parseJsonBytes,
  msgpack: decodeMsgpack,
  text: (bytes: Uint8Array): string => decodeUtf8(bytes),
  bytes: (bytes: Uint8Array): Uint8Array => bytes.slice(),
  auto: (bytes: Uint8Array): TextOrBytes => {
    const text = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString();
    return !text.includes("\ufffd") || isUtf8(bytes) ? text : bytes.slice();
  },
};
const NO_HEADERS = Object.freeze({});

/**
 * The committed records of any topics, each partition in offset order.
 *
 * @example
 * ```ts
 * Pipeline.from(Kafka.records({ topics: ["lines"], value: "text" })).pipe(
 *   Pipeline.map(({ offset, value }) => `${offset}: ${value}`),
 * );
 * ```
 */
export function records<Value extends RecordFormat = "json", Key extends RecordFormat = "auto">(
  options: RecordsOptions<Value, Key>,
): Source<KafkaRecord<Decoded<Value>, Decoded<Key>>, Kafka>;
export function records(options: RecordsOptions): Source<KafkaRecord<unknown, unknown>, Kafka> {
  refuseUnknownOptions("Kafka.records", options ?? {}, [...readOptionNames, "value", "key"]);
  const keyOf = decoderOf("key", options?.key ?? "auto");
  const keyIsText = [undefined, "auto", "text"].some((format) => format === options?.key);
  const valueOf = decoderOf("value", options?.value ?? "json");

  const convert = (stored: StoredRecord): KafkaRecord<unknown, unknown> | TailraceError => {
    const { topic, partition, offset, value, timestamp } = stored;
    const headers = headersOf(stored.headers);
    try {
      const key = (keyIsText ? stored.asciiKey : undefined) ?? keyOf(stored.key, stored);
      return { topic, partition, offset, key, value, headers, timestamp: timestamp === -1 ? null : timestamp };
    } catch (error) {
      return error as TailraceError;
    }
  };
  const decode = (record: KafkaRecord<unknown, unknown>): KafkaRecord<unknown, unknown> => {
    const { topic, partition, offset, key, value, headers, timestamp } = record;
    return { topic, partition, offset, key, value: valueOf(value as Uint8Array | null, record), headers, timestamp };
  };
  return kafkaSource("kafka.records", options ?? {}, Effect.succeed(convert), {
    damaged: options?.key !== undefined,
    payloads: Effect.succeed(decode),
  });
}

type Place = Pick<StoredRecord, "topic" | "partition" | "offset">;

function decoderOf(part: "key" | "value", format: RecordFormat): (bytes: Uint8Array | null, at: Place) => unknown {
  const decode = functionOf(part, format);
  const as = typeof format === "string" ? ` as ${format}` : "";
  return (bytes, at) => {
    try {
      return bytes === null ? null : decode(bytes);
    } catch (cause) {
      const reason = cause instanceof TailraceError ? cause.problem : messageOf(cause);
      throw new TailraceError({
        kind: "data",
        problem: `The ${part} at offset ${at.offset} of ${partitionName(at)} cannot be read${as}: ${reason}`,
        hint: `If the topic has another format, choose that for the ${part}: json, msgpack, text or bytes`,
        record: bytes!.slice(),
        cause,
      });
    }
  };
}

function functionOf(part: string, format: RecordFormat): (bytes: Uint8Array) => unknown {
  if (typeof format === "function") return format;
  if (typeof format === "object" && typeof format.decode === "function") return (bytes) => format.decode(bytes, "");
  if (typeof format === "string" && Object.hasOwn(formats, format)) return formats[format];
  throw usageError(
    `Unknown ${part} format ${JSON.stringify(format)}`,
    didYouMean(String(format), Object.keys(formats)),
  );
}

function headersOf(stored: StoredHeaders): KafkaRecord["headers"] {
  if (stored.length === 0) return NO_HEADERS;
  return Object.fromEntries(Array.from(Map.groupBy(stored, ([name]) => name), ([name, entries]) => {
    const values = entries.map(([, bytes]) => bytes && formats.auto(bytes));
    return [name, values.length === 1 ? values[0] : values];
  }));
}
