// What the sink keeps in a run's checkpoint, in sections of its own. The runner's record and entries stay as they were
// until a tentative checkpoint is made final.
import * as Effect from "effect/Effect";
import * as Stream from "effect/Stream";
import type { CheckpointChange, CheckpointEntry, CheckpointSave, CheckpointStore } from "../../../core/checkpoint.ts";
import { TailraceError } from "../../../core/errors.ts";

const FORMAT = 1;
const OWNER = "kafka:owner", TENTATIVE = "kafka:tentative";
const HEADER = "header";
const PAGE_LENGTH = 64 * 1024;

/** A checkpoint that counts if its transaction was committed. */
export interface Tentative extends Omit<CheckpointSave, "expected"> {
  /** The marker that Kafka holds if the transaction was committed. */
  readonly marker: string;
  /** The marker that it holds if not. */
  readonly markerBefore: string;
  readonly firstRecord: string | undefined;
}

/** What the store holds for the sink. */
export interface Kept {
  readonly transactionalId: string | undefined;
  readonly tentative: Tentative | undefined;
  /** Removes the tentative checkpoint. */
  readonly removal: ReadonlyArray<CheckpointChange>;
}

export function ownerChange(transactionalId: string): CheckpointChange {
  return { section: OWNER, key: "transactionalId", value: transactionalId };
}

/** The changes that store a tentative checkpoint and, once those were iterated, the ones that remove it. */
export function stored(
  { changes, ...header }: Tentative,
): Record<"storing" | "removal", Iterable<CheckpointChange>> {
  let pages = 0;
  function* storing(): Generator<CheckpointChange> {
    let count = 0, page = "";
    for (const { section, key, value } of changes) {
      page += (page && ",") + JSON.stringify([section, key, value]);
      if (page.length < PAGE_LENGTH) continue;
      yield { section: TENTATIVE, key: String(count++), value: `[${page}]` };
      page = "";
    }
    if (page !== "") yield { section: TENTATIVE, key: String(count++), value: `[${page}]` };
    pages = count;
    yield { section: TENTATIVE, key: HEADER, value: JSON.stringify({ format: FORMAT, ...header, pages }) };
  }
  function* removal(): Generator<CheckpointChange> {
    for (let page = 0; page < pages; page++) yield { section: TENTATIVE, key: String(page), value: null };
    yield { section: TENTATIVE, key: HEADER, value: null };
  }
  return { storing: { [Symbol.iterator]: storing }, removal: { [Symbol.iterator]: removal } };
}

export function joined(...parts: ReadonlyArray<Iterable<CheckpointChange>>): Iterable<CheckpointChange> {
  return {
    *[Symbol.iterator](): Generator<CheckpointChange> {
      for (const part of parts) yield* part;
    },
  };
}

export const loadKept: (store: CheckpointStore, name: string) => Effect.Effect<Kept, TailraceError> = Effect.fnUntraced(
  function* (store, name) {
    const transactionalId = (yield* Stream.runCollect(store.entries(name, OWNER))).flat()[0]?.value;
    const entries = (yield* Stream.runCollect(store.entries(name, TENTATIVE))).flat();
    const tentative = entries.length === 0 ? undefined : yield* Effect.try({
      try: () => parse(name, entries, transactionalId),
      catch: (cause) =>
        cause instanceof TailraceError ? cause : new TailraceError({
          kind: "checkpoint",
          problem: `The checkpoint "${name}" is corrupt in ${TENTATIVE}`,
          hint: "Restore the store from a backup, or start afresh under another name",
          cause,
        }),
    });
    return { transactionalId, tentative, removal: entries.map((entry) => ({ ...entry, value: null })) };
  },
);

function parse(name: string, entries: ReadonlyArray<CheckpointEntry>, transactionalId: string | undefined): Tentative {
  const texts = new Map(entries.map(({ key, value }) => [key, value]));
  const { format, pages, ...header } = JSON.parse(texts.get(HEADER)!);
  if (format > FORMAT) {
    const problem = `The checkpoint "${name}" was saved by a newer release of Tailrace`;
    throw new TailraceError({
      kind: "checkpoint",
      problem,
      hint: "Upgrade Tailrace, or start afresh under another name",
    });
  }
  if (format !== FORMAT || transactionalId === undefined) throw new SyntaxError("Unknown format or owner");
  const changes: CheckpointChange[] = [];
  for (let page = 0; page < pages; page++) {
    for (const [section, key, value] of JSON.parse(texts.get(String(page))!)) changes.push({ section, key, value });
  }
  return { ...header, changes };
}
