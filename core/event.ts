import { Buffer } from "node:buffer";
import type { ErrorPlace } from "./errors.ts";
import type { StoredPayload } from "./serializer.ts";

/** What every event envelope says about its payload. */
export interface PayloadInfo<Type extends string = string> {
  /** The manifest without its `#version` or, for Java serialization, the class name inside the bytes. */
  readonly type: Type;
  /** As stored; `""` if there is none. */
  readonly manifest: string;
  readonly serializerId: number;
  /** The payload as stored or, like `manifest`, as an upcaster left it. It is never printed. */
  readonly raw: Uint8Array;
}

/** An event of an Akka or Pekko journal. The optional fields are there where the store has them. */
export interface JournalEvent<A = unknown, Type extends string = string> extends PayloadInfo<Type> {
  readonly persistenceId: string;
  readonly sequenceNr: number;
  readonly event: A;
  readonly tags: ReadonlyArray<string>;
  readonly partition?: number;
  /** Epoch milliseconds, by the writer's clock. */
  readonly timestamp?: number;
  /** Set by a Cassandra tag read, whose option `from` takes it. */
  readonly offset?: string;
  readonly writerUuid?: string;
  /** The manifest that an event adapter gave, if not empty. */
  readonly eventManifest?: string;
  readonly metadata?: unknown;
  /** The metadata as stored. It is never printed. */
  readonly rawMetadata?: StoredPayload;
}

/** What a journal sink needs of an event. Without `raw`, or when `event` was changed, the sink encodes `event`. */
export type NewEvent = Pick<JournalEvent, "persistenceId" | "sequenceNr" | "event"> & Partial<JournalEvent>;

/** Whether a value is an event envelope, whose `raw` and `rawMetadata` are left out of printed forms. */
export function isEnvelope(value: object): value is PayloadInfo {
  const { raw, serializerId } = value as Partial<PayloadInfo>;
  return raw instanceof Uint8Array && typeof serializerId === "number";
}

/** The persistence id or log, and the sequence number, of a value that has them, for an error message. */
export function placeOf(value: unknown): ErrorPlace {
  const { persistenceId, sequenceNr, localLogId, localSequenceNr } = (value ?? {}) as Record<string, unknown>;
  if (typeof localLogId === "string" && typeof localSequenceNr === "number") {
    return { logId: localLogId, sequenceNr: localSequenceNr };
  }
  return typeof persistenceId === "string" && typeof sequenceNr === "number" ? { persistenceId, sequenceNr } : {};
}

/** Marks an exported event whose payloads are stored bytes, and is the version of that form. */
export const RAW_FORMAT = 1;

/** The version of the form of a dead letter. */
export const DEAD_LETTER_FORMAT = 1;

/** An event as JSON data from which the same bytes can be stored again. */
export function rawExportOf({ raw, rawMetadata: stored, ...envelope }: JournalEvent): Record<string, unknown> {
  const base64 = (bytes: Uint8Array): string =>
    Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString("base64");
  return {
    ...envelope,
    ["event" in envelope || !("payload" in envelope) ? "event" : "payload"]: base64(raw),
    metadata: stored && { serializerId: stored.serializerId, manifest: stored.manifest, payload: base64(stored.raw) },
    rawFormat: RAW_FORMAT,
  };
}
