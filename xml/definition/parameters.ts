import type { Parameters } from "../classes.ts";
import { type Element, errorAt } from "./element.ts";
import { Missing, substitute } from "./substitute.ts";

const DAY = 86_400_000;
const UNITS = Object.entries({
  ms: 1,
  seconds: 1000,
  minutes: 60_000,
  hours: 3_600_000,
  days: DAY,
  weeks: 7 * DAY,
  months: 30 * DAY,
  years: 365 * DAY,
});

const JAVA_DOUBLE = /^[+-]?(NaN|Infinity|(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?[dDfF]?)$/;

/**
 * An element's attributes, where `locals` count for more than `properties`. Each is substituted when it is asked for,
 * so `copies` can be read before `copy.id` has a value.
 */
export function parametersOf(
  element: Element,
  properties: ReadonlyMap<string, string>,
  locals: Record<string, string> = {},
): Parameters {
  const own = new Map(Object.entries(locals));
  let all: ReadonlyMap<string, string> | undefined;

  function fail(problem: string, hint: string): never {
    throw errorAt(element, problem, hint);
  }

  function filled(raw: string): string {
    const value = substitute(element, raw, (name) => own.get(name) ?? properties.get(name));
    if (value instanceof Missing) throw value.error([...own.keys(), ...properties.keys()]);
    return value;
  }

  function text(name: string): string | undefined {
    const raw = element.attributes.get(name);
    return raw === undefined ? undefined : filled(raw);
  }

  const converting = (convert: (value: string) => number | undefined, what: string, hint: string) => {
    return (name: string, otherwise: number): number => {
      const value = text(name);
      if (value === undefined) return otherwise;
      return convert(value.trim()) ?? fail(`${name}="${value}" is not ${what}`, hint);
    };
  };

  return {
    get all() {
      return all ??= new Map(Array.from(element.attributes, ([name, raw]) => [name, filled(raw)]));
    },
    text,
    required: (name) => text(name) ?? fail(`the attribute "${name}" is missing`, `Add ${name}="…"`),
    number: converting(numberOf, "a number", "Write it like 1000 or 0.5"),
    boolean: (name, otherwise) => (text(name)?.toLowerCase() ?? String(otherwise)) === "true",
    list: (name) => text(name)?.split(",").filter((part) => part !== ""),
    duration: converting(
      millisecondsOf,
      "a duration",
      'Write whole numbers with the units ms, s, min, h, d, w, months or y, as in "1h 30min"',
    ),
    fail,
  };
}

function numberOf(text: string): number | undefined {
  return JAVA_DOUBLE.test(text) ? Number.parseFloat(text) : undefined;
}

function millisecondsOf(text: string): number | undefined {
  let total = 0;
  let read = 0;
  for (const [term, count, prefix] of text.matchAll(/(\d+)\s*([a-z]+)\s*/gy)) {
    const units = UNITS.filter(([unit]) => unit.startsWith(prefix));
    if (units.length !== 1) return undefined;
    total += Number(count) * units[0][1];
    read += term.length;
  }
  return read > 0 && read === text.length && Number.isSafeInteger(total) ? total : undefined;
}
