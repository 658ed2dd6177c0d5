import { Buffer } from "node:buffer";
import { canonical, isExactNumber, toDecimal } from "./numbers.ts";

/** An object as decoders build it. */
export type Fields = Record<string, unknown>;

/** Sets a field. Plain assignment would take `__proto__` as the prototype. */
export function setField(target: Fields, key: string, value: unknown): void {
  if (key !== "__proto__") target[key] = value;
  else Object.defineProperty(target, key, { value, enumerable: true, writable: true, configurable: true });
}

/** A view for reading fixed-width numbers. */
export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** Whether a value still means what a decoder gave. Key order and the form of a number do not count. */
export function sameValue(decoded: unknown, value: unknown): boolean {
  if (Object.is(decoded, value)) return true;
  if (typeof decoded === "number" && typeof value === "number") return false;
  if (isExactNumber(decoded)) {
    return isExactNumber(value) && canonical(toDecimal(decoded)) === canonical(toDecimal(value));
  }
  if (decoded instanceof Uint8Array) return value instanceof Uint8Array && Buffer.compare(decoded, value) === 0;
  if (decoded instanceof Date) return value instanceof Date && decoded.getTime() === value.getTime();
  if (Array.isArray(decoded)) {
    return Array.isArray(value) && decoded.length === value.length &&
      decoded.every((item, index) => sameValue(item, value[index]));
  }
  if (!isPlainObject(decoded) || !isPlainObject(value)) return false;
  const keys = Object.keys(decoded);
  return keys.length === Object.keys(value).length &&
    keys.every((key) => Object.hasOwn(value, key) && sameValue(decoded[key], value[key]));
}

/** Whether a value is an object of no class. */
export function isPlainObject(value: unknown): value is Fields {
  if (typeof value !== "object" || value === null) return false;
  const prototype = Object.getPrototypeOf(value);
  return prototype === Object.prototype || prototype === null;
}

/** Names a value for an error, without showing text that it holds. */
export function describe(value: unknown): string {
  if (typeof value === "string") return "text";
  if (typeof value === "function") return "a function";
  if (value instanceof Uint8Array) return "bytes";
  if (Array.isArray(value)) return "an array";
  return typeof value === "object" && value !== null ? "an object" : String(value);
}
