import * as Effect from "effect/Effect";
import { asTailraceError, TailraceError } from "../../../core/errors.ts";
import { placeOf } from "../../../core/event.ts";
import type { PayloadDecoder } from "../../../core/source.ts";
import { registry } from "../../../serializers/registry.ts";
import { decodeEvent } from "./codec.ts";
import type { DurableEvent } from "./durable_event.ts";

/** Reads a stored event and leaves its payload as bytes. What cannot be read gives an error, for the error policy. */
type EventReader = (bytes: Uint8Array, logId: string, sequenceNr?: number) => DurableEvent;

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
