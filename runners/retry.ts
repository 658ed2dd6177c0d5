import * as Clock from "effect/Clock";
import * as Effect from "effect/Effect";
import { TailraceError } from "../core/errors.ts";
import { type Meters, RETRIES } from "./watch/meters.ts";

/** How long a run keeps trying, unless it is given `retryForMs`. */
export const PATIENCE_MS = 300_000;

const FIRST_WAIT_MS = 100;
const LONGEST_WAIT_MS = 5000;
const REMIND_EVERY_MS = 30_000;
/** Longer than any request waits for a server that is away. */
const QUIET_SPELL_MS = 120_000;

/** The wait before try number `failures + 1`: it doubles up to a cap. Jitter keeps many readers out of step. */
export function backOffMs(failures: number, firstMs: number = FIRST_WAIT_MS): number {
  return Math.min(firstMs * 2 ** (failures - 1), Math.max(firstMs, LONGEST_WAIT_MS)) * (0.75 + Math.random() / 4);
}

/**
 * Repeats work that fails with kind `unavailable`. Work that calls `progressed` starts a new count. So does a long try
 * of `endless` work, which may have nothing to show for days.
 */
export type Retry = <A, R>(
  work: (progressed: () => void) => Effect.Effect<A, TailraceError, R>,
  options?: { readonly endless: boolean },
) => Effect.Effect<A, TailraceError, R>;

/** The retries of one run. They give up after `patienceMs` without progress, and share their warnings. */
export function retriesFor(patienceMs: number, meters?: Meters): Retry {
  let warnedAt = -Infinity;
  return Effect.fnUntraced(function* (work, options) {
    let failures = 0;
    let failingSince = 0;
    const progressed = (): void => void (failures = 0);
    while (true) {
      const triedAt = yield* Clock.currentTimeMillis;
      const result = yield* Effect.result(work(progressed));
      if (result._tag === "Success") return result.success;
      const error = result.failure;
      if (error.kind !== "unavailable") return yield* error;
      if (meters) meters.of(RETRIES).errors++;
      const now = yield* Clock.currentTimeMillis;
      if (options?.endless && now - triedAt >= QUIET_SPELL_MS) progressed();
      if (failures++ === 0) failingSince = now;
      if (now - failingSince >= patienceMs) return yield* gaveUp(error, now - failingSince);
      if (now - warnedAt >= REMIND_EVERY_MS) {
        warnedAt = now;
        yield* Effect.logWarning(`${error.problem}; trying again for up to ${Math.round(patienceMs / 1000)} s`);
      }
      yield* Effect.sleep(backOffMs(failures));
    }
  });
}

function gaveUp({ problem, hint, place, cause }: TailraceError, afterMs: number): TailraceError {
  return new TailraceError({
    kind: "unavailable",
    problem: `${problem} (gave up after ${Math.round(afterMs / 1000)} s)`,
    hint: hint ?? "Run it again when the server is back; with checkpoints it goes on where it stopped",
    place,
    cause,
  });
}
