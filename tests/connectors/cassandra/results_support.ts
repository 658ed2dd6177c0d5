import * as Effect from "effect/Effect";
import { Cql } from "../../../core/cql.ts";
import { TailraceError } from "../../../core/errors.ts";
import { layerFor } from "./support.ts";

export const run = (effect) => Effect.runPromise(effect);

export const timeout = () => new TailraceError({ kind: "unavailable", problem: "No answer" });

/** Runs `body` with a session on the real server. */
export const withSession = (fixture, body) =>
  run(Effect.flatMap(Cql, (session) => Effect.promise(() => body(session))).pipe(Effect.provide(layerFor(fixture))));

/** A session whose requests pass through `around(statement, send)`, which can hold, lose or count them. */
export const through = (session, around) => ({
  ...session,
  execute: (statement, paging) => Effect.suspend(() => around(statement, session.execute(statement, paging))),
});
