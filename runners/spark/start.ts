import * as Effect from "effect/Effect";
import * as Scope from "effect/Scope";
import { asTailraceError, type TailraceError, usageError } from "../../core/errors.ts";
import { isRemoteWorker } from "../../core/carried.ts";
import { wholeNumber } from "../../dsl/options.ts";
import type { Plan } from "../../dsl/plan.ts";
import { type OpenCrew, openLocalCrew } from "../local/crew.ts";
import type { Origin, RunOptions } from "../options.ts";
import { type ConnectAddress, parseConnectUrl } from "./connect/address.ts";
import { sparkCrew } from "./crew.ts";
import { layoutOf } from "./layout.ts";
import { startConnectServer } from "./submit.ts";
import { checkRequest, type SubmitRequest } from "./submit_settings.ts";

const MOST_COPIES = 4096;

/** Refuses what cannot run on Spark. Where the master is no Connect server, the first crew starts one for the run. */
export const startOnSpark: (
  plan: Plan,
  origin: Origin | undefined,
  options: RunOptions,
) => Effect.Effect<OpenCrew, TailraceError, Scope.Scope> = Effect.fnUntraced(function* (plan, origin, options) {
  const given = yield* Effect.try({
    try: () => checked(plan, origin, options),
    catch: (thrown) => asTailraceError(thrown),
  });
  if (layoutOf(plan, 2).widths.length === 0) {
    yield* Effect.logWarning("No part of this pipeline can be shared out, so it runs here. See Pipeline.copies");
    return openLocalCrew;
  }
  const scope = yield* Effect.scope;
  const address = yield* Effect.cached(
    given ? Effect.succeed(given) : startConnectServer(submitRequestOf(options)).pipe(
      Effect.map(parseConnectUrl),
      Scope.provide(scope),
    ),
  );
  return (context) => Effect.flatMap(address, (found) => sparkCrew(found, origin!, options)(context));
});

/** Gives the address of a master that is a Connect server. */
function checked(plan: Plan, origin: Origin | undefined, options: RunOptions): ConnectAddress | undefined {
  const { master, copies = 1, spark = {} } = options;
  if (!Number.isInteger(copies) || copies < 1 || copies > MOST_COPIES) {
    throw usageError(`A run on Spark cannot have ${copies} copies`, `Use a whole number from 1 to ${MOST_COPIES}`);
  }
  wholeNumber("The length of an epoch", spark.epochMs ?? 1, 1);
  for (const node of plan.nodes) {
    const reason = node.kind === "source" ? node.source.oneMachine : node.kind === "sink" && node.sink.oneMachine;
    if (reason) throw usageError(`This pipeline cannot run on Spark: ${reason.because}`, reason.hint);
  }
  if (origin === undefined) {
    throw usageError(
      "A run on Spark needs an origin, from which each task builds the pipeline again",
      "Start it with tailrace run, or make it its module's default export and pass { origin: import.meta.url }",
    );
  }
  if (isRemoteWorker()) {
    throw usageError(
      "A task that loaded the script was made to run it on Spark again",
      "Run it only if (import.meta.main)",
    );
  }
  if (!/^sc:/i.test(master!)) {
    return void checkRequest(submitRequestOf(options));
  }
  if (spark.submit?.length) {
    throw usageError(
      `${spark.submit[0].split("=")[0]} is an option of spark-submit, and an sc:// master is running already`,
      "Set it where that server is started",
    );
  }
  return parseConnectUrl(master!);
}

function submitRequestOf({ master, spark = {} }: RunOptions): SubmitRequest {
  return { master: master!, submitArguments: spark.submit ?? [], allowExposed: spark.allowExposedConnect ?? false };
}
