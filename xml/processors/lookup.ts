// Tables that are read into memory, and the processor that joins items with them.

import type { Classes, Item, ServiceClass } from "../classes.ts";
import { deepCopy } from "../compile/items.ts";
import { compiled, type Expression, isReference, reference, referenceHint } from "../expressions/values.ts";
import { javaText } from "../java_text.ts";
import { acting, copyInto } from "./shared.ts";
import { csvTable, jsonTable, type Table } from "./tables.ts";

interface LookupService {
  lookup(key: string): Item | null | undefined;
}

function database(table: Table): ServiceClass {
  return {
    kind: "service",
    stateless: true,
    load(parameters) {
      const read = table(parameters);
      const key = parameters.text("key") ?? "@id";
      return (): LookupService => {
        const records = new Map<string, Item>();
        for (const record of read()) if (record.has(key)) records.set(javaText(record.get(key)), record);
        return { lookup: (text) => records.get(text) };
      };
    },
  };
}

export const lookup: Classes = {
  "stream.lookup.CsvDatabase": database(csvTable),
  "stream.lookup.JSONDatabase": database(jsonTable),

  "stream.data.Lookup": acting((parameters) => {
    const name = parameters.required("lookup");
    const key = parameters.required("key");
    const read: Expression<unknown> = isReference(key)
      ? compiled(parameters, "key", referenceHint, () => reference(key))
      : (item) => item.get(key);
    return (context) => {
      const table = context.service("lookup") as LookupService | undefined;
      if (typeof table?.lookup !== "function") {
        return parameters.fail(`The service "${name}" cannot look keys up.`, "Name a CsvDatabase or a JSONDatabase.");
      }
      return (item) => {
        const wanted = read(item, context);
        if (wanted === undefined || wanted === null) return;
        const record = table.lookup(javaText(wanted));
        // Later processors may change a nested value, and the table must not change with it.
        if (record) copyInto(item, deepCopy(record));
      };
    };
  }, { services: ["lookup"] }),
};
