// The processors of `stream.data` that change or print items.

import type { Classes, Item, Parameters } from "../classes.ts";
import { readText } from "../definition/files.ts";
import { javaEntries } from "../definition/property-files.ts";
import { compiled, referenceHint, template, valueExpression } from "../expressions/values.ts";
import { atElement, filePath } from "../io/source_url.ts";
import { javaText } from "../java_text.ts";
import {
  acting,
  conditioned,
  copyInto,
  keysOf,
  lenientCondition,
  log,
  processor,
  subset,
  wholeNumber,
} from "./shared.ts";

function rename(item: Item, from: string, to: string): void {
  const value = item.get(from);
  if (item.delete(from)) item.set(to, value);
}

/** The `old=new` lines of the file that `map` names, then `from` and `to`. */
function renamings(parameters: Parameters): Map<string, string> {
  const url = parameters.text("map");
  const text = url === undefined ? "" : atElement(parameters, () => readText(filePath(url), "properties"));
  const pairs = new Map(javaEntries(text));
  if (url === undefined || parameters.text("from") !== undefined) {
    pairs.set(parameters.required("from"), parameters.required("to"));
  }
  return pairs;
}

export const data: Classes = {
  "stream.data.PrintData": conditioned((parameters) => {
    const prefix = parameters.text("prefix") ?? "data-item: ";
    return (context) => (item) => context.print(prefix + javaText(item));
  }),

  "stream.data.SetValue": conditioned((parameters) => {
    const key = parameters.text("key");
    const source = parameters.required("value");
    const value = compiled(parameters, "value", referenceHint, () => valueExpression(source));
    const removes = source.trim() === "null";
    const scopes = parameters.list("scope")?.map((scope) => scope.trim()) ?? ["data"];
    const [inItem, inProcess] = [scopes.includes("data"), scopes.includes("process")];
    if (!inItem && !inProcess) parameters.fail(`The scope "${scopes}" is unknown.`, "Write data, process or both.");
    if (key === undefined) return () => () => {};
    const store = (place: Item, result: unknown): unknown => removes ? place.delete(key) : place.set(key, result);
    return (context) => (item) => {
      const result = value(item, context) ?? source;
      if (inItem) store(item, result);
      if (inProcess) store(context.values, result);
    };
  }),

  "stream.data.RemoveKeys": acting((parameters) => {
    const select = keysOf(parameters);
    return () => (item) => select?.(item).forEach((key) => item.delete(key));
  }),

  "stream.data.SelectKeys": processor((parameters) => {
    const select = keysOf(parameters);
    return () => ({ process: (item) => select ? subset(item, select(item)) : item });
  }),

  "stream.data.RenameKey": conditioned((parameters) => {
    const [from, to] = [parameters.required("from"), parameters.required("to")];
    return () => (item) => rename(item, from, to);
  }),

  "stream.data.MapKeys": acting((parameters) => {
    const pairs = renamings(parameters);
    return () => (item) => pairs.forEach((to, from) => rename(item, from, to));
  }),

  "stream.data.WithKeys": processor((parameters) => {
    parameters.required("keys");
    const select = keysOf(parameters)!;
    const merge = parameters.boolean("merge", true);
    return (_, children) => ({
      process(item) {
        const keys = select(item);
        const result = children.process(subset(item, keys));
        if (!merge) return result;
        if (result === null) return item;
        for (const key of keys) if (!result.has(key)) item.delete(key);
        copyInto(item, result);
        return item;
      },
      finish: () => children.finish(),
    });
  }),

  "stream.data.CreateID": acting((parameters) => {
    const key = parameters.text("key") ?? "@id";
    const text = parameters.text("start") ?? "";
    // A Long may hold more digits than a number does.
    const start = BigInt(/^-?\d+$/.test(text) ? text : wholeNumber(parameters, "start", 1, -Infinity));
    return () => {
      let next = start;
      return (item) => item.set(key, next++);
    };
  }),

  "stream.data.AddTimestamp": acting((parameters) => {
    const key = parameters.text("key") ?? "@timestamp";
    return () => (item) => item.set(key, BigInt(Date.now()));
  }),

  "stream.data.test.Assert": acting((parameters) => {
    const holds = lenientCondition(parameters);
    return (context) => (item) => {
      if (holds?.(item, context) !== false) return;
      log(context, `assertion ${parameters.text("condition")} failed for ${javaText(item)}`);
    };
  }),

  "stream.logger.Message": conditioned((parameters) => {
    const source = parameters.text("message") ?? "";
    const message = compiled(parameters, "message", referenceHint, () => template(source));
    // As in the default log of `streams`, debug and trace messages are not shown.
    if (parameters.text("level")?.trim().toLowerCase() !== "info") return () => () => {};
    return (context) => (item) => log(context, message(item, context));
  }),
};
