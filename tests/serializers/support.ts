import { Buffer } from "node:buffer";
import * as Effect from "effect/Effect";
import * as Logger from "effect/Logger";
import { registry } from "../../serializers/registry.ts";

export const seeded = { seed: 20240305, numRuns: 400 };
export const builtIn = Effect.runSync(registry);
export const hex = (text: string) => new Uint8Array(Buffer.from(text.replaceAll(" ", ""), "hex"));
export const utf8 = (text: string) => new TextEncoder().encode(text);
export const dataError = (message: RegExp) => ({ _tag: "TailraceError", kind: "data", message });

export function withLog<A>(effect: Effect.Effect<A>) {
  const log: string[] = [];
  const logger = Logger.layer([Logger.make(({ message }) => void log.push(String(message)))]);
  return { value: Effect.runSync(Effect.provide(effect, logger)), log };
}
