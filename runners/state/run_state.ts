import type { CheckpointChange } from "../../core/checkpoint.ts";
import type { Counts } from "../../dsl/step.ts";
import { Meters } from "../watch/meters.ts";
import { Budget } from "./budget.ts";
import { StateTable } from "./table.ts";

/** The small part of a run's state, which every checkpoint holds whole. */
export interface Tally {
  /** By node id. */
  readonly counts: Readonly<Record<string, Counts>>;
  /** The nodes that have given all that they will ever give. */
  readonly ended: ReadonlyArray<string>;
}

/** All that a task must save in order to resume: positions, operator state and counts, by node id. */
export class RunState {
  readonly #tracked: boolean;
  readonly #budget: Budget;
  readonly #tables = new Map<StateTable<unknown>, string>();
  readonly #compound = new Set<StateTable<unknown>>();
  readonly #counters = new Map<string, Map<string, { count: number }>>();
  readonly ended: Set<string> = new Set();
  readonly meters: Meters;

  constructor(tracked: boolean, budget: Budget = new Budget(), meters: Meters = new Meters()) {
    this.meters = meters;
    this.#budget = budget;
    this.#tracked = tracked;
  }

  /** Releases what the tables hold outside memory. */
  close(): void {
    for (const table of this.#tables.keys()) table.close();
    this.#tables.clear();
  }

  table<V>(nodeId: string, name: string, compound = false): StateTable<V> {
    const table = new StateTable<V>(`${nodeId}/${name}`, this.#tracked, this.#budget);
    this.#tables.set(table, nodeId);
    if (compound) this.#compound.add(table);
    return table;
  }

  counter(nodeId: string, label: string): { count: number } {
    const counters = this.#counters.get(nodeId) ?? new Map();
    this.#counters.set(nodeId, counters);
    if (!counters.has(label)) counters.set(label, { count: 0 });
    return counters.get(label);
  }

  counts(nodeId: string): Counts {
    return Object.fromEntries(Array.from(this.#counters.get(nodeId) ?? [], ([label, { count }]) => [label, count]));
  }

  /** The state of a node that has ended is of no more use, so it is neither loaded nor saved. */
  liveTables(): StateTable<unknown>[] {
    return [...this.#tables].filter(([, nodeId]) => !this.ended.has(nodeId)).map(([table]) => table);
  }

  /** The live tables, with what it takes to tell the key that each entry belongs to. */
  keyedTables(): Array<{ section: string; nodeId: string; compound: boolean }> {
    return this.liveTables().map((table) => ({
      section: table.section,
      nodeId: this.#tables.get(table)!,
      compound: this.#compound.has(table),
    }));
  }

  tally(): Tally {
    const counts = Object.fromEntries(Array.from(this.#counters.keys(), (nodeId) => [nodeId, this.counts(nodeId)]));
    return { counts, ended: [...this.ended] };
  }

  restore({ counts, ended }: Tally): void {
    for (const nodeId of ended) this.ended.add(nodeId);
    for (const [nodeId, labels] of Object.entries(counts)) {
      for (const [label, count] of Object.entries(labels)) this.counter(nodeId, label).count = count;
    }
  }

  *changes(): Iterable<CheckpointChange> {
    for (const table of this.liveTables()) yield* table.changes();
  }

  saved(): void {
    for (const table of this.#tables.keys()) table.saved();
  }
}
