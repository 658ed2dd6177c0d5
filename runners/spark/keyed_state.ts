import * as Effect from "effect/Effect";
import type { TailraceError } from "../../core/errors.ts";
import type { PlannedStep } from "../../dsl/plan.ts";
import type { CrewContext } from "../local/crew.ts";
import { decodeValue, encodeKey, encodeValue } from "../state/codec.ts";
import { RunState } from "../state/run_state.ts";
import type { StateTable } from "../state/table.ts";
import { openStep } from "../task/running_step.ts";
import { copyFor } from "../threads/hash.ts";
import type { StateFrame } from "./frames.ts";

const PAGE_CHARACTERS = 256 << 10;

interface Held extends Omit<StateFrame, "kind" | "entries"> {
  readonly table: StateTable<unknown>;
}

/**
 * The state of the steps that run on Spark. Between jobs it lives in the run's own tables, so checkpoints are those of
 * a local run. A job gets all of it, and sends back what changed.
 */
export class KeyedStates {
  readonly #context: CrewContext;
  readonly #held = new Map<string, Held>();

  constructor(context: CrewContext) {
    this.#context = context;
  }

  /** Makes the tables that a checkpoint is about to be loaded into. Only the step knows how they are keyed. */
  expect(step: PlannedStep): Effect.Effect<void, TailraceError> {
    const scratch = new RunState(false);
    return Effect.map(openStep(step, new Map(), { ...this.#context, state: scratch }), () => {
      const node = this.#context.plan.nodes.indexOf(step);
      for (const { section, compound } of scratch.keyedTables()) this.#tableOf({ node, section, compound });
    });
  }

  has(node: number): boolean {
    return this.#heldBy(node).some(({ table }) => table.size > 0);
  }

  /** A step's state in pages, each with the copy that it belongs to. */
  *pages(node: number, copies: number): Iterable<readonly [copy: number, frame: StateFrame]> {
    for (const { table, ...about } of this.#heldBy(node)) {
      const open = Array.from({ length: copies }, () => ({ entries: [] as Array<[string, string]>, characters: 0 }));
      const close = (copy: number): readonly [number, StateFrame] => {
        open[copy].characters = 0;
        return [copy, { kind: "state", ...about, entries: open[copy].entries.splice(0) }];
      };
      for (const [key, value] of table.entries()) {
        const copy = copyFor(about.compound ? (key as unknown[])[0] : key, copies);
        const entry: [string, string] = [encodeKey(key), encodeValue(value)];
        open[copy].entries.push(entry);
        if ((open[copy].characters += entry[0].length + entry[1].length) >= PAGE_CHARACTERS) yield close(copy);
      }
      for (const [copy, { entries }] of open.entries()) if (entries.length > 0) yield close(copy);
    }
  }

  change(frame: StateFrame): void {
    const table = this.#tableOf(frame);
    for (const [key, value] of frame.entries) {
      if (value === null) table.delete(decodeValue(key));
      else table.set(decodeValue(key), decodeValue(value));
    }
  }

  #heldBy(node: number): Held[] {
    const { state, plan } = this.#context;
    return state.ended.has(plan.nodes[node].id) ? [] : [...this.#held.values()].filter((held) => held.node === node);
  }

  #tableOf({ node, section, compound }: Omit<Held, "table">): StateTable<unknown> {
    if (!this.#held.has(section)) {
      const { id } = this.#context.plan.nodes[node];
      const table = this.#context.state.table(id, section.slice(id.length + 1), compound);
      this.#held.set(section, { node, section, compound, table });
    }
    return this.#held.get(section)!.table;
  }
}
