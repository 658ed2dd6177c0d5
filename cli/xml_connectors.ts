// Journals, topics and files as classes of an XML definition.
import * as Effect from "effect/Effect";
import { isEnvelope, type JournalEvent, rawExportOf } from "../core/event.ts";
import type { Sink } from "../core/sink.ts";
import { to } from "../dsl/mod.ts";
import { withStep } from "../dsl/pipeline.ts";
import { isPlainObject } from "../serializers/values.ts";
import type { Connectors } from "../xml/compile/catalog.ts";
import type { Item } from "../xml/mod.ts";
import { readSource } from "./events.ts";
import { connectorFor, schemeOf, withLayer } from "./urls.ts";

/** The fields of a payload become keys such as `event.amount`, so that conditions can reach them. */
const PAYLOADS = ["event", "payload"];

export const connectors: Connectors = {
  "tailrace.Source": {
    kind: "stream",
    async connect(parameters) {
      const [raw, follow, sort] = ["raw", "follow", "sort"].map((name) => parameters.boolean(name, false) || undefined);
      const values = await readSource(parameters.required("url"), { raw, follow, sort }, "anything");
      return withStep<Item, unknown>(values, {
        name: "items",
        shape: "one",
        payloads: raw && "own",
        open: () => ({ apply: (value) => itemOf(raw ? rawExportOf(value as JournalEvent) : value) }),
      });
    },
  },
  "tailrace.Sink": {
    kind: "sink",
    async connect(parameters) {
      const url = parameters.required("url");
      const { endpoint, layer } = (await connectorFor(url, "sink"))(url, { follow: false, raw: false });
      const { eventReader, isRawLine } = await import("../connectors/files/event_lines.ts");
      const isJournal = schemeOf(url) !== undefined && endpoint.takesStored && !url.startsWith("eventuate");
      // Only an event made from a raw item has stored bytes, and those are what it means.
      const sink: typeof endpoint = isJournal
        ? { ...endpoint, open: (context) => endpoint.open({ ...context, untouched: true }) }
        : endpoint;
      return (items) => {
        const values = withStep<unknown, unknown>(items, {
          name: "values",
          shape: "one",
          copies: 1,
          open: () =>
            Effect.map(eventReader, (eventOf) => ({
              apply(item: Item) {
                const row = rowOf(item, schemeOf(url) !== undefined);
                return isJournal && isRawLine(row) ? eventOf(row) : row;
              },
            })),
        });
        return withLayer(values.pipe(to(sink as Sink<unknown, unknown>)), layer);
      };
    },
  },
};

function itemOf(value: unknown): Item {
  const item: Item = new Map();
  const set = (key: string, field: unknown): void => {
    if (field !== undefined) item.set(key, Number.isSafeInteger(field) ? BigInt(field as number) : field);
  };
  if (!isPlainObject(value)) return item.set("value", value);
  for (const [key, field] of Object.entries(value)) {
    if ((key === "raw" || key === "rawMetadata") && isEnvelope(value)) continue;
    const members = PAYLOADS.includes(key) && isPlainObject(field) ? Object.entries(field) : [];
    if (members.length === 0) set(key, field);
    for (const [name, member] of members) set(`${key}.${name}`, member);
  }
  return item;
}

function rowOf(item: Item, withoutLabel: boolean): Record<string, unknown> {
  const row = new Map<string, unknown>();
  const payloads = new Map<string, Array<[string, unknown]>>();
  for (const [key, value] of item) {
    const payload = PAYLOADS.find((name) => key.startsWith(`${name}.`));
    if (payload !== undefined) {
      if (!payloads.has(payload)) payloads.set(payload, []);
      payloads.get(payload)!.push([key.slice(payload.length + 1), plain(value)]);
    } else if (!withoutLabel || key !== "@stream") row.set(key, plain(value));
  }
  for (const [name, members] of payloads) row.set(name, Object.fromEntries(members));
  return Object.fromEntries(row);
}

function plain(value: unknown): unknown {
  return typeof value === "bigint" && Number.isSafeInteger(Number(value)) ? Number(value) : value;
}
