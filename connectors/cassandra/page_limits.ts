// Cassandra gives up on a page that passes too many tombstones, as the rows left among deleted events can.
import * as Effect from "effect/Effect";
import { type CqlSession, DEFAULT_PAGE_ROWS } from "../../core/cql.ts";
import { isReadFailure } from "./failures.ts";

const SHRINKING = 8;
/** Slow, since each failure costs the server a long read. */
const GROWTH = 1.05;

/** Asks again for fewer rows when a read fails on a replica, and keeps that statement's next pages small. */
export function withPagesThatFit(execute: CqlSession["execute"]): CqlSession["execute"] {
  const limits = new Map<string, number>();
  const fetch: CqlSession["execute"] = (statement, paging) =>
    Effect.suspend(() => {
      const { text, once } = statement;
      const limit = limits.get(text) ?? Infinity;
      if (limit < DEFAULT_PAGE_ROWS) limits.set(text, limit * GROWTH);
      else limits.delete(text);
      const size = Math.min(paging?.size ?? DEFAULT_PAGE_ROWS, Math.floor(limit));
      return Effect.catch(execute(statement, { from: paging?.from, size }), (error) => {
        if (once || size <= 1 || !isReadFailure(error.cause)) return Effect.fail(error);
        limits.set(text, Math.ceil(size / SHRINKING));
        return fetch(statement, { from: paging?.from, size: Math.ceil(size / SHRINKING) });
      });
    });
  return fetch;
}
