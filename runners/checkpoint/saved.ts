// Reads a checkpoint without its plan.
import * as Effect from "effect/Effect";
import * as Stream from "effect/Stream";
import type { CheckpointHead, CheckpointStore } from "../../core/checkpoint.ts";
import { asTailraceError, messageOf, type TailraceError, usageError } from "../../core/errors.ts";
import type { SavedSplit } from "../../core/positions.ts";
import { didYouMean } from "../../core/suggest.ts";
import { decodeValue } from "../state/codec.ts";
import { unsealEntry } from "./checksums.ts";
import { type CheckpointRecord, type NodeShape, parseRecord, unusable } from "./record.ts";

/** Where an exactly-once Kafka sink keeps a checkpoint whose transaction has not been settled. */
const IN_DOUBT = "kafka:tentative";

export interface SplitState extends SavedSplit {
  /** It has an entry among the positions. */
  readonly begun: boolean;
  readonly done: boolean;
  /** Values that lie before the position and have yet to go through, and the keys of the entries that hold them. */
  readonly backlog: { readonly values: number; readonly keys: ReadonlyArray<string> };
}

export interface SavedSource {
  readonly node: NodeShape;
  readonly ended: boolean;
  readonly splits: ReadonlyArray<SplitState>;
}

export interface Saved {
  readonly name: string;
  readonly record: CheckpointRecord;
  readonly sources: ReadonlyArray<SavedSource>;
  /** A Kafka transaction decides whether this checkpoint or a later one counts. */
  readonly inDoubt: boolean;
}

type Result<A> = Effect.Effect<A, TailraceError>;

/** Runs code that throws. */
export function trying<A>(work: () => A | Promise<A>): Result<A> {
  return Effect.tryPromise({ try: async () => await work(), catch: (thrown) => asTailraceError(thrown) });
}

export function headOf(store: CheckpointStore, name: string): Result<CheckpointHead> {
  return Effect.gen(function* () {
    const head = yield* store.head(name);
    if (head !== undefined) return head;
    const names = yield* store.names;
    const hint = names.length > 0 ? didYouMean(name, names) : "It is empty; check the URL";
    return yield* usageError(`${store.location} has no checkpoint "${name}"`, hint);
  });
}

export function isInDoubt(store: CheckpointStore, name: string): Result<boolean> {
  const pages = Stream.filter(store.entries(name, IN_DOUBT), (page) => page.length > 0);
  return Effect.map(Stream.runCollect(Stream.take(pages, 1)), (found) => found.length > 0);
}

/** The entries of a section, decoded, each with its key as it is stored. */
export function entriesOf<Key, Value>(
  store: CheckpointStore,
  name: string,
  section: string,
): Stream.Stream<{ stored: string; key: Key; value: Value }, TailraceError> {
  return store.entries(name, section).pipe(
    Stream.mapEffect((page) =>
      Effect.try({
        try: () =>
          page.map(unsealEntry).map(({ key, value }) => ({
            stored: key,
            key: decodeValue(key) as Key,
            value: decodeValue(value) as Value,
          })),
        catch: (cause) => unusable(name, `is corrupt in ${section}: ${messageOf(cause)}`, undefined, cause),
      })
    ),
    Stream.flattenIterable,
  );
}

/** While a runner saves, the entries can be newer than the head. A change is safe from that by its revision. */
export function readSaved(store: CheckpointStore, name: string, head: CheckpointHead): Result<Saved> {
  return Effect.gen(function* () {
    const record = yield* trying(() => parseRecord(name, head.record));

    const table = Effect.fnUntraced(function* <Key, Value>(node: NodeShape, part: string) {
      const section = `${node.id}/${part}`;
      const entries = yield* Stream.runCollect(entriesOf<Key, Value>(store, name, section));
      const expected = record.sizes[section] ?? 0;
      if (entries.length === expected || (yield* store.head(name))?.revision !== head.revision) return entries;
      const why = `is corrupt in ${section}: it has ${entries.length} entries, and ${expected} were saved`;
      return yield* unusable(name, why);
    });

    const sourceOf = Effect.fnUntraced(function* (node: NodeShape) {
      if (record.finished || record.ended.includes(node.id)) return { node, ended: true, splits: [] };
      const specs = yield* table<string, { index: number; spec: unknown }>(node, "splits");
      const progress = yield* table<string, { at: unknown } | "done">(node, "positions");
      const positions = new Map(progress.map(({ key, value }) => [key, value]));
      const backlogs = backlogsIn(yield* table<BacklogKey, unknown>(node, "backlog"));
      const splits = specs.sort((a, b) => a.value.index - b.value.index).map(({ key: id, value: { spec } }) => {
        const reached = positions.get(id);
        const position = reached === "done" ? undefined : reached?.at;
        const backlog = backlogs.get(id) ?? { values: 0, keys: [] };
        return {
          id,
          spec,
          position,
          identity: node.identity,
          begun: positions.has(id),
          done: reached === "done",
          backlog,
        };
      });
      return { node, ended: false, splits };
    });

    const nodes = record.plan.filter(({ inputs, aside }) => inputs.length === 0 && !aside);
    return { name, record, sources: yield* Effect.forEach(nodes, sourceOf), inDoubt: yield* isInDoubt(store, name) };
  });
}

type BacklogKey = readonly [backlog: string, part: number | "place"];

function backlogsIn(
  entries: ReadonlyArray<{ stored: string; key: BacklogKey; value: unknown }>,
): Map<string, SplitState["backlog"]> {
  const bySplit = new Map<string, SplitState["backlog"]>();
  for (const { key: [backlog, part], value } of entries) {
    if (part !== "place") continue;
    const { split, taken } = value as { split: string; taken: number };
    const own = entries.filter(({ key }) => key[0] === backlog);
    const held = own.reduce((sum, { value }) => sum + (Array.isArray(value) ? value.length : 0), 0);
    const { values = 0, keys = [] } = bySplit.get(split) ?? {};
    bySplit.set(split, { values: values + held - taken, keys: [...keys, ...own.map(({ stored }) => stored)] });
  }
  return bySplit;
}
