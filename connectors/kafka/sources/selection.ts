// The plugin keeps a topic for each persistence id, once for its journal and once for its snapshots.
import { type TailraceError, usageError } from "../../../core/errors.ts";
import { journalTopicOf } from "../formats/names.ts";
import { type Format, formatOf, unreadable } from "../formats/recognize.ts";
import type { ReadOptions, StoredRecord } from "../reading/contract.ts";
import type { TopicChoice } from "./topic_choice.ts";

/** Give one of `topics`, `persistenceIds` and `pattern`. */
export interface SelectionOptions extends Omit<ReadOptions, "topics"> {
  /** Topics by name. */
  readonly topics?: ReadonlyArray<string>;
  /** The topics of these ids. Records of other ids that share such a topic are left out. */
  readonly persistenceIds?: ReadonlyArray<string>;
  /** All topics whose names match. Those in the plugin's other formats are left out, with a warning. */
  readonly pattern?: RegExp;
  /** What stands before the id in a topic's name. Only with `persistenceIds`. */
  readonly prefix?: string;
}

export const SELECTION_OPTIONS = ["persistenceIds", "pattern", "prefix"];

/** What a source reads, by its options. */
export interface Selection {
  readonly choice: TopicChoice;
  readonly reading: Omit<ReadOptions, "topics">;
  /** Sorted. Without it, all ids are wanted. */
  readonly ids: ReadonlySet<string> | undefined;
}

export function selectionOf(call: string, options: SelectionOptions, defaultPrefix: string): Selection {
  const { topics, persistenceIds: ids, pattern, prefix = defaultPrefix, ...reading } = options ?? {};
  if ([topics, ids, pattern].filter((given) => given !== undefined).length !== 1) {
    throw usageError(`${call} needs one of topics, persistenceIds and pattern`, 'Pass { persistenceIds: ["user-1"] }');
  }
  if (pattern !== undefined && !(pattern instanceof RegExp)) {
    throw usageError("The option pattern is not a regular expression", "Write it as /^user-/");
  }
  if (ids === undefined) {
    if (options.prefix === undefined) return { choice: pattern ?? topics!, reading, ids };
    throw usageError("The option prefix needs persistenceIds", "Put the prefix in the names or the pattern");
  }
  if (!Array.isArray(ids) || ids.length === 0 || ids.some((id) => typeof id !== "string" || id === "")) {
    throw usageError("The option persistenceIds is not a list of ids", 'Write it as ["user-1"]');
  }
  return { choice: [...new Set(ids.map((id) => prefix + journalTopicOf(id)))], reading, ids: new Set(ids.toSorted()) };
}

/** What becomes of a record that cannot be read. A pattern cannot help matching the plugin's other topics. */
export function whenUnreadable(
  { choice }: Selection,
  wanted: Format,
  warn: (message: string) => void,
): (record: StoredRecord, thrown: unknown) => TailraceError | undefined {
  const reported = new Set<Format>();
  return (record, thrown): TailraceError | undefined => {
    const found = choice instanceof RegExp ? formatOf(record.value!) : undefined;
    if (!found?.startsWith("akka-")) return unreadable(record, wanted, thrown);
    if (!reported.has(found)) {
      warn(`Records in the format ${found} are not ${wanted} and are left out, first in topic "${record.topic}"`);
    }
    reported.add(found);
  };
}
