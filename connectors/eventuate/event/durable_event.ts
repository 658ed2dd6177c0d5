import type { PayloadInfo } from "../../../core/event.ts";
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
