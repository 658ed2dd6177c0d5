import type { StoredPayload } from "../../../core/serializer.ts";

/** An event with its payload as stored. */
export interface StoredEvent extends StoredPayload {
  readonly persistenceId: string;
  readonly sequenceNr: number;
}
