import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import * as Effect from "effect/Effect";
import * as Logger from "effect/Logger";
import * as fc from "fast-check";
import { TailraceError } from "../../core/errors.ts";
import { stringifyJson } from "../../serializers/json/stringify.ts";
import { registry } from "../../serializers/registry.ts";

export const seeded = { seed: 20240305, numRuns: 400 };
export const builtIn = withLog(registry).value;
export const hex = (text: string) => new Uint8Array(Buffer.from(text.replaceAll(" ", ""), "hex"));
export const utf8 = (text: string) => new TextEncoder().encode(text);
export const dataError = (message: RegExp) => ({ _tag: "TailraceError", kind: "data", message });

export function withLog<A>(effect: Effect.Effect<A>) {
  const log: string[] = [];
  const logger = Logger.layer([Logger.make(({ message }) => void log.push(String(message)))]);
  return { value: Effect.runSync(Effect.provide(effect, logger)), log };
}

/** Damages valid payloads in many ways. `decode` must read each, or refuse it with a data error. */
export async function assertSurvivesDamage(payloads: Uint8Array[], decode: (bytes: Uint8Array) => unknown) {
  let refused = 0;
  const edits = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { maxLength: 3 });
  await fc.assert(
    fc.property(fc.constantFrom(...payloads), edits, fc.nat(2), (bytes, edits, cut) => {
      const damaged = Uint8Array.from(bytes.subarray(0, bytes.length - cut));
      for (const [at, byte] of edits) damaged[at % damaged.length] = byte;
      try {
        stringifyJson(decode(damaged));
      } catch (error) {
        assert.ok(error instanceof TailraceError && error.kind === "data", String(error));
        // The registry wraps whatever is thrown, so a crash would show only as the cause.
        assert.ok(error.cause === undefined || error.cause instanceof TailraceError, String(error.cause));
        refused++;
      }
    }),
    { ...seeded, numRuns: 1000 },
  );
  assert.ok(refused > 100);
}
