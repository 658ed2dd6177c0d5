import * as Context from "effect/Context";
import * as Layer from "effect/Layer";
import { usageError } from "../core/errors.ts";
import type { Serializer } from "../core/serializer.ts";

/** One step from an old form of an event to the next. A type without a `#version` means version 1. */
export interface Upcaster {
  /** The type and version that it reads, such as `bank.Deposited` or `bank.Deposited#2`. */
  readonly from: string;
  /** The type and version that it gives. */
  readonly to: string;
  /** Gives the new event. Leave it out if only the name changes. */
  upcast?(event: unknown): unknown;
}

/** Offers a serializer for payloads that none is registered for. */
export type Finder = (serializerId: number, manifest: string) => Serializer | undefined;

/** What layers add to a registry. */
export interface Additions {
  readonly serializers: ReadonlyArray<Serializer>;
  readonly finders: ReadonlyArray<Finder>;
  readonly upcasters: ReadonlyArray<Upcaster>;
}

// Each layer has a key of its own: under a shared one, a second layer would replace the first.
const KEY_PREFIX = "tailrace/Serializers/";

/**
 * Adds serializers to a run, or overrides built-in ones, by id or manifest. Any number of these layers combine.
 *
 * @example
 * ```ts
 * const serializers = Serializers.layer(
 *   Serializers.json({ id: 9001 }),
 *   { id: 9002, decode: (bytes) => new TextDecoder().decode(bytes) },
 * );
 * ```
 */
export function layer(...serializers: Serializer[]): Layer.Layer<never> {
  serializers.forEach(check);
  return layerOf({ serializers });
}

/** A layer that combines with every other one made here. */
export function layerOf(additions: Partial<Additions>): Layer.Layer<never> {
  const key = Context.Service<never, Partial<Additions>>(KEY_PREFIX + crypto.randomUUID());
  return Layer.succeedContext(Context.make(key, additions));
}

function check(serializer: Serializer): void {
  const example = "Pass objects such as { id: 9001, decode: (bytes, manifest) => value }";
  if (typeof serializer?.decode !== "function") throw usageError("A serializer has no decode function", example);
  const { id, manifest } = serializer;
  if (id === undefined && manifest === undefined) throw usageError("A serializer has no id and no manifest", example);
  if (id !== undefined && !Number.isInteger(id)) throw usageError("A serializer's id is not an integer", example);
  if (manifest !== undefined && typeof manifest !== "string") {
    throw usageError("A serializer's manifest is not text", example);
  }
}

/** What all the layers of a context add, in the order that they entered it. */
export function additionsIn(context: Context.Context<never>): Additions {
  const all: Partial<Additions>[] = [...context.mapUnsafe].flatMap(([key, value]) =>
    key.startsWith(KEY_PREFIX) ? [value] : []
  );
  return {
    serializers: all.flatMap(({ serializers = [] }) => serializers),
    finders: all.flatMap(({ finders = [] }) => finders),
    upcasters: all.flatMap(({ upcasters = [] }) => upcasters),
  };
}
