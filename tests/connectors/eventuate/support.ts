import assert from "node:assert/strict";
import * as Effect from "effect/Effect";
import * as Exit from "effect/Exit";
import * as Layer from "effect/Layer";
import * as Logger from "effect/Logger";
import * as Scope from "effect/Scope";
import * as Eventuate from "../../../connectors/eventuate/mod.ts";
import * as Sqlite from "../../../connectors/sqlite/mod.ts";
import { Pipeline } from "../../../mod.ts";
import { sleep } from "../../support/pipelines.ts";

export async function until(holds) {
  for (const end = Date.now() + 60_000; !await holds(); await sleep(20)) assert.ok(Date.now() < end, `${holds}`);
}

/** A log of our own, with ways to write, read and serve it. */
export function ownLog(options, source, layer) {
  const provide = Pipeline.provide(layer);
  const events = Pipeline.from(source).pipe(provide);
  return {
    events,
    read: () => Pipeline.collectPromise(events),
    write: (input) => Pipeline.runPromise(Pipeline.from(input).pipe(Pipeline.to(Eventuate.log(options)), provide)),
    async serve(settings) {
      const scope = Scope.makeUnsafe();
      const serving = Eventuate.serve({
        endpointId: options.logId.split("_")[0],
        logs: { default: options },
        port: 0,
        ...settings,
      });
      const { port } = await Layer.build(layer).pipe(
        Effect.flatMap((context) => Effect.provideContext(serving, context)),
        Scope.provide(scope),
        Effect.provide(Logger.layer([])),
        Effect.runPromise,
      );
      return { port, close: () => Effect.runPromise(Scope.close(scope, Exit.void)) };
    },
  };
}

export const sqliteLog = (path, logId) => ({
  path,
  ...ownLog({ store: "sqlite", logId }, Eventuate.embeddedEvents(logId), Sqlite.layer({ path })),
});
