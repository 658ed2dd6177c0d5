import { javaText } from "../java_text.ts";

/** Compact JSON, with `/` escaped and Doubles as Java prints them. */
export function jsonText(value: unknown): string {
  if (value === null || value === undefined) return "null";
  if (typeof value === "string") return JSON.stringify(value).replaceAll("/", "\\/");
  if (typeof value === "number" && !Number.isFinite(value)) return "null";
  if (typeof value !== "object") return javaText(value);
  if (value instanceof Date) return JSON.stringify(value);
  if (!(value instanceof Map) && Symbol.iterator in value) {
    return `[${Array.from(value as Iterable<unknown>, jsonText).join(",")}]`;
  }
  const members: Iterable<[unknown, unknown]> = value instanceof Map ? value : Object.entries(value);
  return `{${Array.from(members, ([key, member]) => `${jsonText(String(key))}:${jsonText(member)}`).join(",")}}`;
}

/** A nested object, which prints as JSON. */
export class JsonObject extends Map<string, unknown> {
  override toString(): string {
    return jsonText(this);
  }
}

/** A nested array, which prints as JSON. */
export class JsonArray extends Array<unknown> {
  override toString(): string {
    return jsonText(this);
  }
}
