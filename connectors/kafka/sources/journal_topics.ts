import type { JournalEvent } from "../../../core/event.ts";
import type { Source } from "../../../core/source.ts";
import { storedEvent } from "../../../core/stored_event.ts";
import { journalPayloads } from "../../../serializers/journal.ts";
import { decodeJournalRecord } from "../formats/journal.ts";
import type { Converter } from "../reading/contract.ts";
import type { Kafka } from "../service.ts";
import { checkNames, type Helpers, pluginSource } from "./plugin_source.ts";
import { type Selection, SELECTION_OPTIONS, selectionOf, type SelectionOptions, whenUnreadable } from "./selection.ts";

/**
 * The events of Akka Persistence Kafka's journal topics, from every partition.
 *
 * @example
 * ```ts
 * Pipeline.from(Kafka.journalTopics({ persistenceIds: ["order-1"] }));
 * ```
 */
export function journalTopics(options: SelectionOptions): Source<JournalEvent, Kafka> {
  checkNames("Kafka.journalTopics", options, SELECTION_OPTIONS);
  const selection = selectionOf("Kafka.journalTopics", options, "");
  return pluginSource("kafka.journalTopics", selection.choice, selection.reading, {
    ids: selection.ids,
    payloads: journalPayloads,
    converter: (helpers) => journalConverter(selection, helpers),
  });
}

function journalConverter(selection: Selection, { serializers, warn }: Helpers): Converter<JournalEvent> {
  const unreadable = whenUnreadable(selection, "akka-journal", warn);
  return (record) => {
    const { value, partition } = record;
    if (value === null) return undefined;
    let message;
    try {
      message = decodeJournalRecord(value);
    } catch (thrown) {
      return unreadable(record, thrown);
    }
    const { persistenceId, payload, metadata, writerUuid, eventManifest } = message;
    if (message.deleted || selection.ids?.has(persistenceId) === false) return undefined;
    const type = serializers.typeOf(payload.serializerId, payload.manifest, payload.raw);
    const timestamp = message.timestamp ?? (record.timestamp < 0 ? undefined : record.timestamp);
    // The number is not the offset: transaction markers use up offsets.
    const event = storedEvent(persistenceId, message.sequenceNr, type, payload, partition, timestamp);
    event.writerUuid = writerUuid;
    if (eventManifest !== undefined) event.eventManifest = eventManifest;
    if (metadata) event.rawMetadata = metadata;
    return event;
  };
}
