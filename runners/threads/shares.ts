// One checkpoint from the parts that the threads hold, and back. It does not show how many threads there were.
import * as Effect from "effect/Effect";
import type { CheckpointEntry } from "../../core/checkpoint.ts";
import type { Section, SectionTarget } from "../checkpoint/lease.ts";
import { decodeValue } from "../state/codec.ts";
import type { Tally } from "../state/run_state.ts";
import { copyFor } from "./hash.ts";
import type { Share, SharedSection } from "./messages.ts";
import type { Pool } from "./pool.ts";

export function tallyOf(own: Tally, shares: ReadonlyArray<Share>): Tally {
  const counts: Record<string, Record<string, number>> = {};
  for (const [node, labels] of [own, ...shares].flatMap((part) => Object.entries(part.counts))) {
    const sums = counts[node] ??= {};
    for (const [label, count] of Object.entries(labels)) sums[label] = (sums[label] ?? 0) + count;
  }
  // While all are held, a node has ended in every one of its copies or in none.
  return { counts, ended: [...new Set([own, ...shares].flatMap((part) => part.ended))] };
}

export function sectionsOf(own: ReadonlyArray<Section>, shares: ReadonlyArray<Share>): Section[] {
  const theirs = shares.flatMap((share) => share.sections).map((part) => ({ ...part, changes: () => part.changes }));
  return Array.from(Map.groupBy([...own, ...theirs], (part) => part.section), ([section, parts]) => ({
    section,
    size: parts.reduce((sum, part) => sum + part.size, 0),
    *changes() {
      for (const part of parts) yield* part.changes();
    },
  }));
}

/** Sends each entry of a section to the worker that has its key. */
export function sharedOut({ section, compound }: SharedSection, width: number, pool: Pool): SectionTarget {
  const pages = Array.from({ length: width }, () => [] as CheckpointEntry[]);
  let size = 0;
  return {
    section,
    get size() {
      return size;
    },
    restore(entry) {
      const key = decodeValue(entry.key);
      pages[copyFor(compound ? (key as unknown[])[0] : key, width)].push(entry);
    },
    afterPage: Effect.forEach(
      pages,
      (page, thread) => pool.call(thread, "restore", { section, entries: page.splice(0) }),
      { concurrency: "unbounded" },
    )
      .pipe(Effect.map((sizes) => void (size = sizes.reduce((sum, one) => sum + one)))),
  };
}
