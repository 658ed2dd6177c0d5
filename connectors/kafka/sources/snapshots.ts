import * as Effect from "effect/Effect";
import type { JournalEvent, PayloadInfo } from "../../../core/event.ts";
import type { Source } from "../../../core/source.ts";
import { journalPayloads } from "../../../serializers/journal.ts";
import { SNAPSHOT_PREFIX } from "../formats/names.ts";
import { decodeSnapshot } from "../formats/snapshot.ts";
import type { Converter } from "../reading/contract.ts";
import type { Kafka } from "../service.ts";
import { checkNames, type Helpers, pluginSource } from "./plugin_source.ts";
import { type Selection, SELECTION_OPTIONS, selectionOf, type SelectionOptions, whenUnreadable } from "./selection.ts";

/** An entity's state after the event with `sequenceNr`. */
export interface Snapshot<A = unknown, Type extends string = string> extends PayloadInfo<Type> {
  readonly persistenceId: string;
  readonly sequenceNr: number;
  readonly snapshot: A;
  /** Epoch milliseconds. */
  readonly timestamp: number;
}

/**
 * The snapshots of Akka Persistence Kafka, in the order they were saved. Default: those of all `snapshot-` topics.
 *
 * @example
 * ```ts
 * Pipeline.from(Kafka.snapshots({ persistenceIds: ["order-1"] }));
 * ```
 */
export function snapshots(options: SelectionOptions = {}): Source<Snapshot, Kafka> {
  checkNames("Kafka.snapshots", options, SELECTION_OPTIONS);
  const chosen = options.topics ?? options.persistenceIds ?? options.pattern;
  const all = chosen === undefined && { pattern: new RegExp(`^${SNAPSHOT_PREFIX}`) };
  const selection = selectionOf("Kafka.snapshots", { ...options, ...all }, SNAPSHOT_PREFIX);
  return pluginSource("kafka.snapshots", selection.choice, selection.reading, {
    ids: selection.ids,
    payloads: Effect.map(journalPayloads, (decode) => (stored: Snapshot): Snapshot => {
      const { event, manifest, raw } = decode(stored as unknown as JournalEvent);
      return { ...stored, snapshot: event, manifest, raw };
    }),
    converter: (helpers) => snapshotConverter(selection, helpers),
  });
}

function snapshotConverter(selection: Selection, { serializers, warn }: Helpers): Converter<Snapshot> {
  const unreadable = whenUnreadable(selection, "akka-snapshot", warn);
  return (record) => {
    const { value } = record;
    if (value === null) return undefined;
    try {
      const { persistenceId, sequenceNr, timestamp, serializerId, manifest, raw } = decodeSnapshot(value, serializers);
      if (selection.ids?.has(persistenceId) === false) return undefined;
      const type = serializers.typeOf(serializerId, manifest, raw);
      return { persistenceId, sequenceNr, snapshot: undefined, type, manifest, serializerId, raw, timestamp };
    } catch (thrown) {
      return unreadable(record, thrown);
    }
  };
}
