// Tables that are read into memory, and the processor that joins items with them.

import type { Classes, Item, ServiceClass, StreamClass } from "../classes.ts";
import { compiled, type Expression, isReference, reference, referenceHint } from "../expressions/values.ts";
import { io } from "../io/mod.ts";
import { javaText } from "../java_text.ts";
import { acting } from "./shared.ts";

interface LookupService {
  lookup(key: string): Item | null | undefined;
}

/** The service is ready once its promise resolves. */
function database(streamName: string): ServiceClass {
  return {
    kind: "service",
    // Not `stateless`: a table from standard input or a socket can be read only once.
    load(parameters) {
      const stream = (io[streamName] as StreamClass).load(parameters, new Map());
      const key = parameters.text("key") ?? "@id";
      return async (): Promise<LookupService> => {
        const records = new Map<string, Item>();
        for await (const batch of stream.read(new AbortController().signal)) {
          for (const record of batch) if (record.has(key)) records.set(javaText(record.get(key)), record);
        }
        return { lookup: (text) => records.get(text) };
      };
    },
  };
}

export const lookup: Classes = {
  "stream.lookup.CsvDatabase": database("stream.io.CsvStream"),
  "stream.lookup.JSONDatabase": database("stream.io.JSONStream"),

  "stream.data.Lookup": acting((parameters) => {
    const name = parameters.required("lookup");
    const key = parameters.required("key");
    const read: Expression<unknown> = isReference(key)
      ? compiled(parameters, "key", referenceHint, () => reference(key))
      : (item) => item.get(key);
    return (context) => {
      const [table] = [context.service("lookup")].flat() as Array<LookupService | undefined>;
      if (typeof table?.lookup !== "function") {
        return parameters.fail(`The service "${name}" cannot look keys up.`, "Name a CsvDatabase or a JSONDatabase.");
      }
      return (item) => {
        const wanted = read(item, context);
        if (wanted === undefined || wanted === null) return;
        for (const [field, value] of table.lookup(javaText(wanted)) ?? []) {
          // Later processors may change a nested value, and the table must not change with it.
          item.set(field, value instanceof Map || Array.isArray(value) ? structuredClone(value) : value);
        }
      };
    };
  }, { services: ["lookup"] }),
};
