import * as Effect from "effect/Effect";
import { type TailraceError, usageError } from "../core/errors.ts";
import { stagedCrash } from "./crashes.ts";

const ACT = "~tailrace/marker";

/** What the splits of one run share. */
export interface Reading {
  crashed: boolean;
}

/** Stands among the values of a test source, and acts once the values before it have been handed over. */
export interface Marker {
  readonly [ACT]: (reading: Reading) => Effect.Effect<void, TailraceError>;
}

/** A pause that the test ends. */
export interface Gate extends Marker {
  /** Resolves when a run has come to the gate. The values before it may still be on their way to the sink. */
  readonly reached: Promise<void>;
  /** Lets this run and all later ones through. */
  open(): void;
}

export function isMarker(item: unknown): item is Marker {
  return typeof item === "object" && item !== null && ACT in item;
}

export function act(marker: Marker, reading: Reading): Effect.Effect<void, TailraceError> {
  return marker[ACT](reading);
}

/** Fails the first run that comes here, which then saves and commits nothing more. Later runs pass. */
export function crash(): Marker {
  let spent = false;
  return {
    [ACT]: (reading) =>
      Effect.suspend(() => {
        if (spent) return Effect.void;
        // Another split is already ending this run, so this crash is kept for the next.
        if (reading.crashed) return Effect.never;
        spent = reading.crashed = true;
        return Effect.fail(stagedCrash("at a marker"));
      }),
  };
}

/** Keeps its split silent for a time, by the run's clock. */
export function pause(ms: number): Marker {
  if (!(ms >= 0)) {
    throw usageError(`pause cannot wait for "${ms}"`, "Give milliseconds, or use gate() to end it by hand");
  }
  return { [ACT]: () => Effect.sleep(ms) };
}

/** Keeps its split silent until the test calls `open`. */
export function gate(): Gate {
  const reached = Promise.withResolvers<void>();
  const opened = Promise.withResolvers<void>();
  return {
    reached: reached.promise,
    open: () => opened.resolve(),
    [ACT]: () =>
      Effect.promise(() => {
        reached.resolve();
        return opened.promise;
      }),
  };
}
