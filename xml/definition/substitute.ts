import { nearNames } from "../../core/suggest.ts";
import { type Element, errorAt } from "./element.ts";

const MAX_LENGTH = 1_000_000;
const MAX_REPLACEMENTS = 10_000;
const MAX_DEPTH = 64;

/** The value of a property, which may itself hold `${name}`. */
export type Lookup = (name: string) => string | undefined;

/** A name that nothing defines, or not yet. */
export class Missing {
  constructor(readonly name: string, readonly element: Element) {}

  error(known: Iterable<string>): Error {
    const { name, element } = this;
    const problem = `the property "${name}" is not defined`;
    if (/^copy\.id(\.\d+)?$/.test(name)) {
      return errorAt(element, problem, 'It needs a copies attribute, with a bracket group for each part: "[a,b]:[2]"');
    }
    const near = nearNames(name, known);
    const offer = near.length > 0 ? `Did you mean ${near.join(" or ")}? ` : "";
    return errorAt(element, problem, `${offer}Define it with <property name="${name}" value="…"/> or -D${name}=…`);
  }
}

/** Replaces each `${name}`, innermost first, and those in the values too. */
export function substitute(element: Element, text: string, lookup: Lookup): string | Missing {
  let replacements = 0;
  const tooLarge = (what: string) => errorAt(element, `properties ${what}`, "Use fewer properties inside each other");

  function expand(source: string, within: ReadonlyArray<string>): string | Missing {
    if (!source.includes("${")) return source;
    // The text before each `${` that is still open.
    const before: string[] = [];
    let current = "";
    for (const token of source.split(/(\$\{|\})/)) {
      if (token === "${") {
        before.push(current);
        current = "";
      } else if (token === "}" && before.length > 0) {
        const value = valueOf(current, within);
        if (value instanceof Missing) return value;
        current = before.pop() + value;
      } else current += token;
      if (current.length > MAX_LENGTH) throw tooLarge(`expand to more than ${MAX_LENGTH} characters`);
      if (before.length + within.length > MAX_DEPTH) throw tooLarge(`nest more than ${MAX_DEPTH} deep`);
    }
    if (before.length === 0) return current;
    const where = within.length > 0 ? ` in the property "${within.at(-1)}"` : "";
    throw errorAt(element, `a "\${"${where} is never closed`, 'Put "}" after the name of the property');
  }

  function valueOf(name: string, within: ReadonlyArray<string>): string | Missing {
    if (++replacements > MAX_REPLACEMENTS) throw tooLarge(`need more than ${MAX_REPLACEMENTS} replacements`);
    const chain = [...within, name];
    if (within.includes(name)) {
      throw errorAt(element, `the property "${name}" refers to itself: ${chain.join(" -> ")}`, "Give it a plain value");
    }
    const value = lookup(name);
    return value === undefined ? new Missing(name, element) : expand(value, chain);
  }

  return expand(text, []);
}
