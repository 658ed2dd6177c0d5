// Key patterns, such as `*,!@*`.

import type { Item } from "../classes.ts";
import { javaRegex, wildcard } from "./patterns.ts";

const rememberedKeys = 10_000;

/** Gives the selected keys in the item's order. Throws a SyntaxError at once if a `/regex/` is not valid. */
export function keySelector(patterns: string): (item: Item) => string[] {
  const rules = patterns.split(",").map((part) => part.trim()).filter((part) => part !== "").map(rule);
  const known = new Map<string, boolean>();
  const decide = (key: string): boolean => {
    const selected = rules.findLast(({ matches }) => matches(key))?.selects ?? false;
    if (known.size < rememberedKeys) known.set(key, selected);
    return selected;
  };
  return (item) => {
    const keys: string[] = [];
    for (const key of item.keys()) if (known.get(key) ?? decide(key)) keys.push(key);
    return keys;
  };
}

function rule(part: string): { selects: boolean; matches: (key: string) => boolean } {
  const selects = !part.startsWith("!");
  const pattern = selects ? part : part.slice(1);
  if (!/^\/.*\/$/.test(pattern)) return { selects, matches: (key) => wildcard(pattern, key) };
  const regex = javaRegex(pattern.slice(1, -1), "anywhere");
  return { selects, matches: (key) => regex.test(key) };
}
