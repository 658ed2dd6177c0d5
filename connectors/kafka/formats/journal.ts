// The values of journal topics are Akka's PersistentMessage, one to a record.
import { decodePersistentMessage, type PersistentMessage } from "../../../serializers/akka/persistent_message.ts";
import { dataError } from "../../../serializers/limits.ts";

export { encodePersistentMessage as encodeJournalRecord } from "../../../serializers/akka/persistent_message.ts";

/** Throws a data error. */
export function decodeJournalRecord(bytes: Uint8Array): PersistentMessage {
  const message = decodePersistentMessage(bytes);
  if (message.persistenceId !== "" && message.sequenceNr > 0) return message;
  throw dataError("Invalid PersistentMessage: it lacks the persistence id or the sequence number");
}
