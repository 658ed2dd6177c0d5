import assert from "node:assert/strict";
import * as Effect from "effect/Effect";
import * as Logger from "effect/Logger";
import { Pipeline, TailraceError } from "../../mod.ts";

export const range = (length) => Array.from({ length }, (_, index) => index);

export const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/** Runs an Effect, and gives its result with the messages that it logged. */
export async function withLogs(effect) {
  const logs = [];
  const logger = Logger.make(({ message }) => logs.push([message].flat().join(" ")));
  return { result: await Effect.runPromise(Effect.provide(effect, Logger.layer([logger]))), logs };
}

/** The TailraceError that an Effect fails with. */
export async function failureOf(effect) {
  const { result } = await withLogs(Effect.flip(effect));
  assert.ok(result instanceof TailraceError, `Not a TailraceError: ${result}`);
  return result;
}

/** The values that come out of some steps. */
export const through = (input, ...steps) => Pipeline.collectPromise(Pipeline.from(input).pipe(...steps));
