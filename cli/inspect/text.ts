import { harmless } from "../printable.ts";

const WIDTH = 110;

/** A string literal. */
export function quoted(text: string): string {
  return harmless(JSON.stringify(text));
}

/** A name as the key of an object literal, where a bare or quoted `__proto__` would set the prototype. */
export function keyOf(name: string): string {
  if (name === "__proto__") return `[${quoted(name)}]`;
  return /^[A-Za-z_$][\w$]*$/.test(name) ? name : quoted(name);
}

export function clipped(text: string, length: number): string {
  return text.length > length ? `${text.slice(0, length)}…` : text;
}

export function indented(text: string, by: number): string {
  return text.replace(/^(?=.)/gm, " ".repeat(by));
}

/** Entries between braces, on one line if that leaves room for a key and some indentation. */
export function braced(entries: ReadonlyArray<string>): string {
  if (entries.length === 0) return "{}";
  const line = `{ ${entries.join(", ")} }`;
  return line.length <= WIDTH - 30 && !line.includes("\n") ? line : `{\n${indented(entries.join(",\n"), 2)},\n}`;
}

/** Breaks prose at spaces. */
export function wrapped(text: string): string {
  return text.replace(new RegExp(`(?=.{${WIDTH - 9}})(.{1,${WIDTH - 10}}) `, "g"), "$1\n");
}
