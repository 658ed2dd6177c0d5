// References such as `%{data.x}`, text that holds them, and value expressions.

import type { Item, Parameters, ProcessContext } from "../classes.ts";
import { javaText, parseDouble } from "../java_text.ts";

/** Compiled at load and called for each item. */
export type Expression<A> = (item: Item, context: Pick<ProcessContext, "values">) => A;

/** Makes a SyntaxError from `compile` an error at the element's place. */
export function compiled<A>(parameters: Parameters, name: string, hint: string, compile: () => A): A {
  try {
    return compile();
  } catch (error) {
    if (!(error instanceof SyntaxError)) throw error;
    const text = parameters.text(name) ?? "";
    const shown = text.length > 120 ? `${text.slice(0, 120)}...` : text;
    return parameters.fail(`The ${name} "${shown}" does not parse: ${error.message.slice(0, 200)}.`, hint);
  }
}

export const referenceHint = "Write %{data.KEY} for a value of the item, or %{process.KEY} for one of the process.";

export const isReference = (text: string): boolean => /^%\{[^}]*\}$/.test(text);

export function reference(text: string): Expression<unknown> {
  const [, scope, key = ""] = /^%\{(\w+)\.(.*)\}$/s.exec(text) ?? [];
  if (scope === "data") return (item) => item.get(key);
  if (scope === "process") return (_, context) => context.values.get(key);
  if (scope === "container") return () => null;
  throw new SyntaxError(`${text} does not start with data, process or container and a dot`);
}

/** Text with its references filled in. `missing` stands for a value that is absent or null. */
export function template(text: string, missing = "null"): Expression<string> {
  const parts = text.split(/(%\{[^{}]*\})/).map((part, index) => index % 2 === 0 ? part : reference(part));
  if (parts.length === 1) return () => text;
  return (item, context) => {
    let filled = "";
    for (const part of parts) filled += typeof part === "string" ? part : javaText(part(item, context) ?? missing);
    return filled;
  };
}

/** One reference keeps its value's type. Otherwise a boolean, a Double or text. */
export function valueExpression(source: string): Expression<unknown> {
  const text = source.trim();
  if (isReference(text)) return reference(text);
  const constant = /^(true|false)$/i.test(text) ? text.toLowerCase() === "true" : parseDouble(text);
  if (constant !== undefined) return () => constant;
  return template(/^'.*'$/s.test(text) ? text.slice(1, -1) : text);
}
