import { homedir } from "node:os";
import { join } from "node:path";
import { carried, carriedExists } from "../../core/carried.ts";
import { type Element, errorAt } from "./element.ts";
import { locate, MAX_BYTES, readText } from "./files.ts";
import { type Entries, javaEntries, plainEntries } from "./property-files.ts";
import { Missing, substitute } from "./substitute.ts";

const MAX_PASSES = 16;

/** What the property elements of a tree come to. */
export interface Evaluation {
  /** A value from `<properties>` may still hold `${name}`, which is substituted on use. */
  readonly properties: Map<string, string>;
  /** The first name that an element needed and nothing defines. */
  readonly missing: Missing | undefined;
  readonly warnings: string[];
}

export const isDeclaration = (element: Element): boolean => /^propert(y|ies)$/i.test(element.name);

/** The properties of the user's own files, which count least. */
export function userProperties(given: ReadonlyMap<string, string>): Entries {
  const paths = given.get("streams.properties")?.split(",").map((path) => path.trim()) ??
    [join(carried("home folder", homedir), ".streams.properties"), "streams.properties"];
  return paths.filter(carriedExists).flatMap((path) => javaEntries(readText(path, "properties")));
}

/**
 * Evaluates in document order, and comes back to the elements that use a name from further down.
 * From low to high, the precedence is `defaults`, `<properties>`, `<property>` and `given`.
 */
export function evaluateProperties(root: Element, defaults: Entries, given: ReadonlyMap<string, string>): Evaluation {
  const properties = new Map([...defaults, ...given]);
  const ranks = new Map(Array.from(given.keys(), (name) => [name, Infinity]));
  const warnings: string[] = [];
  let size = 0;

  function fill(element: Element, text: string): string | Missing {
    const value = substitute(element, text, (name) => properties.get(name));
    if (typeof value === "string" && value !== text && (size += value.length) > MAX_BYTES) {
      throw errorAt(element, `properties expand to more than ${MAX_BYTES} characters in all`, "Use shorter values");
    }
    return value;
  }

  function fillIfKnown(element: Element, text: string): string {
    const value = fill(element, text);
    return value instanceof Missing ? text : value;
  }

  function define(name: string, value: string, rank: number): void {
    if (rank < (ranks.get(name) ?? 0)) return;
    ranks.set(name, rank);
    properties.set(name, value);
  }

  function single(element: Element, rank: number): Missing | undefined {
    const name = element.attributes.get("name")?.trim();
    const text = element.attributes.get("value")?.trim();
    if (!name || text === undefined) {
      throw errorAt(element, "it needs a name and a value", 'Write <property name="…" value="…"/>');
    }
    if (given.has(name)) return;
    const value = fill(element, text);
    if (value instanceof Missing) return value;
    define(name, value, rank);
  }

  function several(element: Element, rank: number): Missing | undefined {
    const { attributes, children } = element;
    const suffix = attributes.get("suffix") ?? "";
    const source = attributes.get("url") ?? attributes.get("file");
    if (children.length > 0 || source === undefined) {
      for (const child of children) define(child.name + suffix, child.text, rank);
      return;
    }
    const address = fill(element, source.trim());
    if (address instanceof Missing) return address;
    const path = locate(element, address);
    if (path === undefined) {
      warnings.push(errorAt(element, `${address} was not found, and is left out`, "Correct the path").message);
      return;
    }
    const text = readText(path, "properties");
    const isUrl = attributes.has("url");
    for (const [name, value] of isUrl ? plainEntries(text) : javaEntries(text)) {
      define(name + suffix, isUrl ? fillIfKnown(element, value) : value, rank);
    }
  }

  const elements = declarationsIn(root);
  let waiting = elements.map((element, index) =>
    element.name.toLowerCase() === "property"
      ? () => single(element, elements.length + index)
      : () => several(element, index)
  );
  let missing: Missing | undefined;
  for (let pass = 0; pass < MAX_PASSES; pass++) {
    const outcomes = waiting.map((evaluate) => evaluate());
    missing = outcomes.find(Boolean);
    if (outcomes.every(Boolean)) break;
    waiting = waiting.filter((_, index) => outcomes[index]);
  }
  return { properties, missing, warnings };
}

function declarationsIn(element: Element): Element[] {
  return element.children.flatMap((child) => isDeclaration(child) ? [child] : declarationsIn(child));
}
