// Values as Java prints them, and numbers as Java reads them.

/** What `String.valueOf` gives. A `number` is a Double and a `bigint` is an Integer or a Long. */
export function javaText(value: unknown): string {
  if (typeof value === "string") return value;
  if (typeof value === "number") return doubleText(value);
  if (value === null || value === undefined) return "null";
  if (typeof value !== "object") return String(value);
  // A class with a text of its own, such as parsed JSON, keeps it.
  if (typeof value.toString === "function" && !ArrayBuffer.isView(value) && !plainTexts.has(value.toString)) {
    return String(value);
  }
  if (value instanceof Map) return mapText(value);
  if (Symbol.iterator in value) return `[${Array.from(value as Iterable<unknown>, javaText).join(", ")}]`;
  return mapText(Object.entries(value));
}

const plainTexts = new Set([Object.prototype.toString, Array.prototype.toString]);

function mapText(entries: Iterable<[unknown, unknown]>): string {
  return `{${Array.from(entries, ([key, value]) => `${javaText(key)}=${javaText(value)}`).join(", ")}}`;
}

function doubleText(value: number): string {
  if (value === 0) return Object.is(value, -0) ? "-0.0" : "0.0";
  if (!Number.isFinite(value)) return String(value);
  const size = Math.abs(value);
  if (size >= 1e-3 && size < 1e7) return Number.isInteger(value) ? `${value}.0` : String(value);
  const text = value.toExponential();
  return text.replace(/e\+?/, text.includes(".") ? "E" : ".0E");
}

const decimal = /^[+-]?(?:NaN|Infinity|(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?[dDfF]?)$/;
const hexadecimal = /^([+-]?)0x(?=\.?[\da-f])([\da-f]*)(?:\.([\da-f]*))?p([+-]?\d+)[df]?$/i;

/** What `Double.parseDouble` gives, or `undefined` where it would throw. */
export function parseDouble(text: string): number | undefined {
  let start = 0;
  let end = text.length;
  while (start < end && text.charCodeAt(start) <= 32) start++;
  while (start < end && text.charCodeAt(end - 1) <= 32) end--;
  const trimmed = text.slice(start, end);
  if (decimal.test(trimmed)) return parseFloat(trimmed);
  const parts = hexadecimal.exec(trimmed);
  if (parts === null) return undefined;
  const [, sign, whole, fraction = "", exponent] = parts;
  const size = Number(`0x${whole}${fraction}`) * 2 ** (Number(exponent) - 4 * fraction.length);
  return sign === "-" ? -size : size;
}

/** The double that a value's text parses as, if any. */
export function asDouble(value: unknown): number | undefined {
  if (typeof value === "number") return value;
  if (typeof value === "bigint") return Number(value);
  return typeof value === "string" ? parseDouble(value) : undefined;
}
