import type * as Layer from "effect/Layer";
import { asTailraceError, TailraceError, usageError } from "../core/errors.ts";
import { refuseUnknownOptions } from "../core/options.ts";
import { layerOf, type Upcaster } from "./layer.ts";
import { dataError } from "./limits.ts";

/** All the steps from one stored form to the newest. */
export interface Chain {
  readonly to: string;
  /** Throws a data error that names the step. */
  readonly apply: (event: unknown) => unknown;
}

/**
 * A layer that gives old events their newest type and shape as they are decoded. Steps join up into chains.
 *
 * @example
 * ```ts
 * const newest = Serializers.upcasters(
 *   { from: "bank.Paid", to: "bank.Paid#2", upcast: (old: { cents: number }) => ({ amount: old.cents / 100 }) },
 * );
 * ```
 */
export function upcasters(...steps: Upcaster[]): Layer.Layer<never> {
  const example = 'Pass objects such as { from: "bank.Paid", to: "bank.Paid#2", upcast: (old) => newer }';
  const seen = new Set<string>();
  for (const step of steps) {
    if (![step?.from, step?.to].every((name) => typeof name === "string" && name !== "")) {
      throw usageError("An upcaster needs from and to", example);
    }
    refuseUnknownOptions("An upcaster", step, ["from", "to", "upcast"]);
    if (step.upcast !== undefined && typeof step.upcast !== "function") {
      throw usageError(`The upcast of ${step.from} is not a function`, example);
    }
    if (seen.has(formOf(step.from))) throw usageError(`Two upcasters read ${step.from}`, "Keep one of them");
    seen.add(formOf(step.from));
  }
  chainsOf(steps);
  return layerOf({ upcasters: steps });
}

/** One text for a type and version: version 1 has no suffix. */
export function formOf(name: string): string {
  return name.endsWith("#1") ? name.slice(0, -2) : name;
}

/** The chain for each old form. Of two steps from the same form, the later counts. */
export function chainsOf(steps: ReadonlyArray<Upcaster>): ReadonlyMap<string, Chain> {
  const next = new Map(steps.map((step) => [formOf(step.from), step]));
  return new Map([...next].map(([form, first]) => {
    const chain = [first];
    for (let step; (step = next.get(formOf(chain.at(-1)!.to)));) {
      if (chain.includes(step)) {
        throw usageError(`The upcasters lead from ${step.from} back to it`, "Give each step a new type or #version");
      }
      chain.push(step);
    }
    return [form, { to: chain.at(-1)!.to, apply: (event) => chain.reduce(applyStep, event) }];
  }));
}

function applyStep(event: unknown, step: Upcaster): unknown {
  if (step.upcast === undefined) return event;
  try {
    const newer = step.upcast(event);
    if (newer !== undefined && !(newer instanceof Promise)) return newer;
    newer?.catch(() => {});
    throw dataError(`It gave ${newer ? "a promise" : "undefined"}`, "Return the new event itself");
  } catch (cause) {
    const { problem, hint = "Correct the upcaster; to go on without the event, use --on-error skip" } = asTailraceError(
      cause,
    );
    throw new TailraceError({
      kind: "data",
      problem: `Cannot upcast ${step.from} to ${step.to}: ${problem}`,
      hint,
      cause,
    });
  }
}
