// What one comparison means.

import { asDouble, javaText, parseDouble } from "../java_text.ts";
import { javaRegex, wildcard } from "./patterns.ts";
import type { Comparison, Operand } from "./syntax.ts";
import { type Expression, isReference, reference, template } from "./values.ts";

/** `undefined` is unknown, as when a compared key is missing. */
export type Condition = Expression<boolean | undefined>;

type Test<A> = (left: A, right: A) => boolean | undefined;

const spellings: Readonly<Record<string, string>> = {
  "=": "==",
  "@eq": "==",
  "<>": "!=",
  "@neq": "!=",
  "@lt": "<",
  "@le": "<=",
  "=<": "<=",
  "@gt": ">",
  "@ge": ">=",
  "=>": ">=",
  "~": "@rx",
  "!~": "@nrx",
};

const tests: Readonly<Record<string, Test<number | string | boolean>>> = {
  "==": (left, right) => Object.is(left, right),
  "!=": (left, right) => !Object.is(left, right),
  "<": (left, right) => left < right,
  "<=": (left, right) => left <= right,
  ">": (left, right) => left > right,
  ">=": (left, right) => left >= right,
  "@pm": (left, right) => `${right}`.split(/\s+/).some((word) => word !== "" && `${left}`.includes(word)),
  "@sx": (left, right) => wildcard(`${left}`, `${right}`),
};

const truths = new Map<unknown, boolean>([
  ...[true, 1, 1n, "1", "1.0"].map((value) => [value, true] as const),
  ...[false, 0, 0n, "0", "0.0"].map((value) => [value, false] as const),
]);

export function compileComparison(comparison: Comparison, older: boolean): Condition {
  const operator = spellings[comparison.operator] ?? comparison.operator;
  if (operator === "@rx" || operator === "@nrx") return regexComparison(comparison, operator === "@rx");
  const sides = [comparison.left, comparison.right];
  const hasWord = (word: RegExp): boolean => sides.some(({ kind, text }) => kind === "word" && word.test(text));
  const test = tests[operator]!;
  const isEquality = operator === "==" || operator === "!=";
  const needEquality = (what: string): void => {
    if (!isEquality) throw new SyntaxError(`${what} cannot be compared with ${comparison.operator}`);
  };

  if (hasWord(/^null$/)) {
    needEquality("null");
    const value = textOrValue(comparison.left.text === "null" ? comparison.right : comparison.left);
    const bothNull = sides.every(({ text }) => text === "null");
    return (item, context) => test(bothNull || (value(item, context) ?? null) === null, true);
  }
  const asTexts: Test<unknown> = (left, right) => test(javaText(left), javaText(right));
  const asNumbersOrTexts: Test<unknown> = (left, right) => {
    const [a, b] = [asNumber(left), asNumber(right)];
    return a === undefined || b === undefined ? asTexts(left, right) : test(a, b);
  };
  if (older) {
    const compare = between(comparison, textOrValue, operator.startsWith("@") ? asTexts : asNumbersOrTexts);
    return (item, context) => compare(item, context) ?? operator === "!=";
  }
  if (hasWord(/^(true|false)$/i)) {
    needEquality("true and false");
    return between(comparison, typedValue, (left, right) => {
      const [a, b] = [truths.get(left), truths.get(right)];
      return a === undefined || b === undefined ? undefined : test(a, b);
    });
  }
  if (sides.some(({ kind }) => kind === "quoted")) {
    needEquality("quoted text");
    return between(comparison, textOrValue, asTexts);
  }
  const hasBareWord = sides.some(({ kind, text }) => kind === "word" && parseDouble(text) === undefined);
  if (hasBareWord || (isEquality && sides.every(({ kind }) => kind === "reference"))) {
    return between(comparison, textOrValue, asNumbersOrTexts);
  }
  const number = (value: unknown): number => asNumber(value) ?? notANumber(value, comparison);
  return between(comparison, typedValue, (left, right) => test(number(left), number(right)));
}

const asNumber = (value: unknown): number | undefined => typeof value === "boolean" ? Number(value) : asDouble(value);

function notANumber(value: unknown, { left, operator, right }: Comparison): never {
  throw new TypeError(`${left.text} ${operator} ${right.text} needs numbers, but got "${javaText(value)}"`);
}

/** Unknown if a side is missing. */
function between(comparison: Comparison, read: (side: Operand) => Expression<unknown>, test: Test<unknown>): Condition {
  const left = read(comparison.left);
  const right = read(comparison.right);
  return (item, context) => {
    const a = left(item, context);
    const b = right(item, context);
    return a === undefined || a === null || b === undefined || b === null ? undefined : test(a, b);
  };
}

const textOrValue = ({ text }: Operand): Expression<unknown> => isReference(text) ? reference(text) : template(text);

function typedValue(side: Operand): Expression<unknown> {
  if (side.kind !== "word") return textOrValue(side);
  const value = /^(true|false)$/i.test(side.text) ? side.text.toLowerCase() === "true" : parseDouble(side.text);
  return () => value;
}

function regexComparison(comparison: Comparison, wanted: boolean): Condition {
  const { text } = comparison.right;
  const fixed = text.includes("%{") ? undefined : javaRegex(text, "whole");
  const compare = between(
    comparison,
    textOrValue,
    (value, pattern) => (fixed ?? javaRegex(javaText(pattern), "whole")).test(javaText(value)) === wanted,
  );
  return (item, context) => compare(item, context) ?? false;
}
