// The processors of `stream.parser` that turn text into numbers.

import type { Classes, ProcessorClass } from "../classes.ts";
import { asDouble, javaText } from "../java_text.ts";
import { acting } from "./shared.ts";

function parser(parse: (value: unknown) => unknown, missingKeys: "skip" | "default"): ProcessorClass {
  return acting((parameters) => {
    parameters.required("keys");
    const keys = parameters.list("keys") ?? [];
    const text = parameters.text("default");
    const fallback = text === undefined ? undefined : parse(text) ??
      parameters.fail(`The default "${text}" does not parse.`, "Give a number of the kind that the class parses.");
    return () => (item) => {
      for (const key of keys) {
        const value = item.get(key);
        if (value === undefined && missingKeys === "skip") continue;
        const parsed = parse(value) ?? fallback;
        if (parsed !== undefined) item.set(key, parsed);
      }
    };
  });
}

const integerOf = (bits: number) => (value: unknown): bigint | undefined => {
  const text = javaText(value);
  if (!/^[+-]?0*\d{1,19}$/.test(text)) return undefined;
  const integer = BigInt(text);
  return BigInt.asIntN(bits, integer) === integer ? integer : undefined;
};

export const parsers: Classes = {
  "stream.parser.ParseDouble": parser(asDouble, "skip"),
  "stream.parser.ParseInteger": parser(integerOf(32), "default"),
  "stream.parser.ParseLong": parser(integerOf(64), "default"),
};
