import { randomBytes } from "node:crypto";
import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import type { TailraceError } from "../../core/errors.ts";
import type { SparkOptions } from "../options.ts";
import type { ConnectAddress } from "./connect/address.ts";
import { openSession, type Session } from "./connect/session.ts";
import { jobFailure } from "./failures.ts";
import { type Briefing, GAP } from "./frames.ts";
import { bundleWorker } from "./shipping/bundle.ts";
import { launcherScript } from "./shipping/launcher.ts";
import { provideRuntime } from "./shipping/runtime.ts";
import { BRIEFING_VIEW, stopSql } from "./sql.ts";

type Work = Effect.Effect<void, TailraceError>;

/** A session whose executors can run the worker. */
export interface Cluster extends Pick<Session, "view"> {
  /** How many tasks the cluster runs at once. */
  readonly cores: number;
  /** The name of the script that starts a worker. */
  readonly launcher: string;
  /** Sends the worker to the executors. It comes before the first job. */
  equip(briefing: Briefing): Work;
  /** Runs a statement with workers in it. If it fails or is interrupted, they are ended when the session is. */
  run: Session["sql"];
}

const SETTINGS = {
  // A frame holds thousands of values, so the cache must take far fewer rows at a time than it would.
  "spark.sql.inMemoryColumnarStorage.batchSize": "32",
  "spark.sql.inMemoryColumnarStorage.compressed": "false",
  // Labels pick tasks, so shuffles must stay as they are written.
  "spark.sql.adaptive.enabled": "false",
};
const MOST_PROBES = 64;
const STOP_MS = 5000;

export const openCluster: (
  address: ConnectAddress,
  options: SparkOptions,
) => Effect.Effect<Cluster, TailraceError, Scope.Scope> = Effect.fnUntraced(function* (address, options) {
  const session = yield* openSession(address);
  let cores = 2;
  yield* session.sql("EXPLAIN SELECT * FROM range(1)", ([plans]) => {
    cores = Number(/splits=(?:Some\()?(\d+)/.exec(String(plans[0]))?.[1] ?? cores);
  });
  const launcher = `tailrace-${randomBytes(8).toString("hex")}.sh`;
  let mayHaveStrays = false;
  yield* Effect.addFinalizer(() =>
    mayHaveStrays
      ? session.sql(stopSql(launcher, 2 * cores)).pipe(Effect.interruptible, Effect.timeout(STOP_MS), Effect.ignore)
      : Effect.void
  );

  return {
    cores,
    launcher,
    view: (name, columns) => Effect.mapError(session.view(name, columns), jobFailure),
    equip: Effect.fnUntraced(function* (briefing) {
      const [{ loader, sealed, key }, runtime] = yield* Effect.all([
        bundleWorker(briefing.origin),
        Effect.mapError(provideRuntime(session, Math.min(cores, MOST_PROBES), options.runtime), jobFailure),
      ], { concurrency: 2 });
      const script = new TextEncoder().encode(launcherScript(runtime, loader.name, sealed.name));
      for (const { name, bytes } of [loader, sealed, { name: launcher, bytes: script }]) {
        yield* session.upload(name, bytes);
      }
      yield* session.configure(SETTINGS);
      yield* session.view(BRIEFING_VIEW, { v: [`${key}${GAP}${JSON.stringify(briefing)}${GAP}`] });
    }),
    run: (text, take) =>
      session.sql(text, take).pipe(
        Effect.onError(() => Effect.sync(() => void (mayHaveStrays = true))),
        Effect.mapError(jobFailure),
        Effect.withSpan("tailrace.spark"),
      ),
  } satisfies Cluster;
});
