import { type Pipeline, withStep } from "../../dsl/pipeline.ts";
import { type Fields, isPlainObject } from "../../serializers/values.ts";
import { OTHER_VALUE } from "../../sql/columns.ts";
import { sameName } from "../../sql/syntax.ts";
import type { Envelope } from "./envelopes.ts";

/** The part of each event that is loaded. */
export interface Projection {
  readonly payload: string;
  /** Without the payload. */
  readonly columns: ReadonlyArray<string>;
  /** The fields of the payload, or `undefined` for all of it. */
  readonly fields: ReadonlyArray<string> | undefined;
}

/** Decoding sets or changes these too. */
const DECODED = ["metadata", "manifest", "key"];

/** What a query needs that uses nothing but these dotted names. Any part of one may be a table or a column. */
export function projectionOf({ payload, examples }: Envelope, paths: ReadonlyArray<string[]>): Projection {
  const parts = paths.flat();
  const columns = Object.keys(examples).filter((name) =>
    name !== payload && parts.some((part) => sameName(part, name))
  );
  const named = paths.flatMap((path) =>
    path.flatMap((part, index) => sameName(part, payload) ? [path[index + 1]] : [])
  );
  return { payload, columns, fields: named.every(canBePicked) ? [...new Set(named)] : undefined };
}

function canBePicked(name: string | undefined): boolean {
  return name !== undefined && /^[ -~]+$/.test(name) && !(name in Object.prototype) && !name.startsWith(OTHER_VALUE);
}

/** Cuts events down. Payloads that nothing needs stay undecoded, unless bad ones must be found to be left out. */
export function project(
  events: Pipeline<unknown, unknown>,
  { payload, columns, fields }: Projection,
  dropsBad: boolean,
): Pipeline<unknown, unknown> {
  const usesPayload = fields?.length !== 0;
  const decodes = usesPayload || dropsBad || columns.some((name) => DECODED.includes(name));
  return withStep(events, {
    name: "deserialize",
    shape: "one",
    payloads: "own",
    open: ({ decodePayload }) => ({
      apply(stored: Fields): Fields {
        const event = decodes && decodePayload ? decodePayload(stored, fields) as Fields : stored;
        const row: Fields = {};
        for (const name of columns) row[name] = event[name];
        if (usesPayload) row[payload] = fields ? picked(event[payload], fields) : event[payload];
        return row;
      },
    }),
  });
}

function picked(payload: unknown, fields: ReadonlyArray<string>): unknown {
  // Not null: if no payload has fields, the query must fail, and a field of a column of nulls would be NULL.
  if (typeof payload !== "object" || Array.isArray(payload) || payload instanceof Uint8Array) return {};
  // A Map, or an instance of a class, has its fields found later.
  if (!isPlainObject(payload)) return payload;
  const result: Fields = {};
  for (const name of fields) if (payload[name] !== undefined) result[name] = payload[name];
  return result;
}
