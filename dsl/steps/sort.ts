import type { JournalEvent } from "../../core/event.ts";
import { synchronous } from "../eventually.ts";
import { named } from "../options.ts";
import { type Pipeline, withStep } from "../pipeline.ts";
import { detacher } from "../sort/detach.ts";
import { checkedKey, compareKeys, type SortKey } from "../sort/order.ts";
import { Sorter } from "../sort/sorter.ts";
import { DROP, type Operator, type StepOptions } from "../step.ts";

export type { SortKey };

/** Options of {@link sortBy}. */
export interface SortOptions extends StepOptions {
  /** Puts the greatest key first. Values with equal keys still keep their order. */
  readonly descending?: boolean;
}

type EventKey = Pick<JournalEvent, "persistenceId" | "sequenceNr" | "partition">;

const SORTING = { shape: "one", single: true, waitsForEnd: true, regroups: true } as const;

/** Sorts by a key, when the input ends. It is stable, and spills to disk. */
export function sortBy<A>(
  key: (value: A) => SortKey,
  options?: SortOptions,
): <R>(self: Pipeline<A, R>) => Pipeline<A, R> {
  const direction = options?.descending ? -1 : 1;
  const order = {
    key: (value: A): SortKey => checkedKey(synchronous(key(value))),
    compare: (a: SortKey, b: SortKey): number => direction * compareKeys(a, b),
  };
  return (self) =>
    withStep(self, {
      ...named("sortBy", options, ["descending"]),
      ...SORTING,
      identity: options?.descending ? "descending" : "ascending",
      order,
      open: (context) => {
        const sorter = new Sorter<[SortKey, A]>(context, (a, b) => order.compare(a[0], b[0]));
        const detached = detacher();
        return {
          ...feeding(sorter, (value: A): [SortKey, A] => [order.key(value), detached(value)]),
          *end() {
            for (const pair of sorter.sorted()) yield pair[1];
          },
        };
      },
    });
}

/**
 * Sorts journal events by persistence id (in UTF-16 order, as the JVM does), sequence number and partition. It is
 * stable, spills to disk, and leaves payloads undecoded.
 */
export function sortByKey(): <A extends EventKey, R>(self: Pipeline<A, R>) => Pipeline<A, R> {
  return (self) =>
    withStep(self, {
      name: "sortByKey",
      ...SORTING,
      payloads: "unused",
      order: {
        key: ({ persistenceId, sequenceNr, partition }: EventKey) => ({ persistenceId, sequenceNr, partition }),
        compare: byKey,
      },
      open: (context) => {
        const sorter = new Sorter(context, byKey);
        return { ...feeding<EventKey, EventKey>(sorter, detacher()), end: () => sorter.sorted() };
      },
    });
}

// Partitions rise with sequence numbers, so the partition decides only between two writers' rows for one number.
function byKey(a: EventKey, b: EventKey): number {
  if (a.persistenceId !== b.persistenceId) return a.persistenceId < b.persistenceId ? -1 : 1;
  return a.sequenceNr - b.sequenceNr || (a.partition ?? 0) - (b.partition ?? 0);
}

function feeding<A, T>(sorter: Sorter<T>, itemOf: (value: A) => T): Operator {
  return {
    apply: (value: A) => {
      sorter.add(itemOf(value));
      return DROP;
    },
    drain: () => {
      sorter.seal();
      return [];
    },
  };
}
