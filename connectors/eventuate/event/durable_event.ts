import * as Effect from "effect/Effect";
import { asTailraceError, TailraceError } from "../../../core/errors.ts";
import { type PayloadInfo, placeOf } from "../../../core/event.ts";
import type { PayloadDecoder } from "../../../core/source.ts";
import { registry } from "../../../serializers/registry.ts";
import { decodeEvent } from "./codec.ts";
import type { VectorTime } from "./vector_time.ts";

/** An event of an Eventuate log, with Eventuate's field names. */
export interface DurableEvent<A = unknown, Type extends string = string> extends PayloadInfo<Type> {
  readonly payload: A;
  /** The manifest is free text, and not the name of a JVM class. */
  readonly isStringManifest: boolean;
  readonly emitterId: string;
  readonly emitterAggregateId?: string;
  readonly customDestinationAggregateIds: ReadonlyArray<string>;
  /** Epoch milliseconds at the first write. */
  readonly systemTimestamp: number;
  readonly vectorTimestamp: VectorTime;
  /** The log that first stored it. */
  readonly processId: string;
  /** The log that holds this copy. */
  readonly localLogId: string;
  readonly localSequenceNr: number;
  readonly persistOnEventSequenceNr?: number;
  readonly deliveryId?: string;
  readonly persistOnEventId?: { readonly processId: string; readonly sequenceNr: number };
}

/** Reads a stored event and leaves its payload as bytes. What cannot be read gives an error, for the error policy. */
export type EventReader = (bytes: Uint8Array, logId: string, sequenceNr?: number) => DurableEvent;

export const eventReader: Effect.Effect<EventReader> = Effect.map(
  registry,
  (serializers) => (bytes, logId, sequenceNr) => {
    try {
      const event = decodeEvent(bytes);
      event.type = serializers.typeOf(event.serializerId, event.manifest, event.raw);
      return event;
    } catch (thrown) {
      const { problem } = asTailraceError(thrown);
      return new TailraceError({ kind: "data", problem, place: { logId, sequenceNr }, record: bytes }) as never;
    }
  },
);

export const durablePayloads: Effect.Effect<PayloadDecoder<DurableEvent>> = Effect.map(
  registry,
  (serializers) => (stored, fields) => {
    try {
      const { serializerId, manifest, raw } = stored;
      const chain = serializers.upcastOf(serializerId, manifest, raw);
      const payload = serializers.decode(serializerId, manifest, raw, chain === undefined ? fields : undefined);
      return { ...stored, payload: chain === undefined ? payload : chain.apply(payload) };
    } catch (error) {
      throw asTailraceError(error, { place: placeOf(stored) });
    }
  },
);
