import * as Context from "effect/Context";
import * as Layer from "effect/Layer";
import { usageError } from "../core/errors.ts";
import type { Serializer } from "../core/serializer.ts";

// Each layer has a key of its own: under a shared one, a second layer would replace the first.
const KEY_PREFIX = "tailrace/Serializers/";

/** Adds serializers to a run, or overrides built-in ones, by id or manifest. Any number of these layers combine. */
export function layer(...serializers: Serializer[]): Layer.Layer<never> {
  serializers.forEach(check);
  const key = Context.Service<never, ReadonlyArray<Serializer>>(KEY_PREFIX + crypto.randomUUID());
  return Layer.succeedContext(Context.make(key, serializers));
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

/** The serializers of every {@link layer} in a context, in the order that they entered it. */
export function serializersIn(context: Context.Context<never>): Serializer[] {
  return [...context.mapUnsafe].flatMap(([key, value]) => key.startsWith(KEY_PREFIX) ? value : []);
}
