import { asTailraceError } from "../../core/errors.ts";
import { dataError, TOO_DEEP } from "../limits.ts";
import { type Fields, isPlainObject } from "../values.ts";
import { decodeMessage } from "./decode.ts";
import { encodeMessage } from "./encode.ts";
import type { Message, View } from "./model.ts";
import { refuse } from "./scalars.ts";

const BILLION = 1e9;
const FIRST_SECOND = -62_135_596_800, LAST_SECOND = 253_402_300_799, LONGEST_DURATION = 315_576_000_000;

/** 0, 3, 6 or 9 digits, as the JVM prints an Instant. */
function fraction(nanos: number): string {
  return nanos === 0 ? "" : `.${String(nanos).padStart(9, "0").replace(/(000)+$/, "")}`;
}

const nanosOf = (digits = ""): number => Number(digits.padEnd(9, "0"));
const within = (value: unknown, least: number, most: number): value is number =>
  typeof value === "number" && value >= least && value <= most;

// A time out of range keeps its two fields, here and in `duration`.
const timestamp: View = {
  show({ seconds, nanos }): unknown {
    if (!within(seconds, FIRST_SECOND, LAST_SECOND) || !within(nanos, 0, BILLION - 1)) return { seconds, nanos };
    return `${new Date(seconds * 1000).toISOString().slice(0, 19)}${fraction(nanos)}Z`;
  },
  store(value): Fields {
    if (isPlainObject(value)) return value;
    const [, time, digits, zone] = /^(\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d)(?:\.(\d{1,9}))?(Z|[+-]\d\d:\d\d)$/
      .exec(typeof value === "string" ? value : "") ?? [];
    const millis = Date.parse(time + zone);
    // Date.parse takes 30 February for a day in March.
    if (Number.isNaN(millis) || !new Date(`${time}Z`).toJSON()?.startsWith(time)) refuse("a time in ISO 8601", value);
    return { seconds: millis / 1000, nanos: nanosOf(digits) };
  },
};

const duration: View = {
  show({ seconds, nanos }): unknown {
    const valid = within(seconds, -LONGEST_DURATION, LONGEST_DURATION) && within(nanos, 1 - BILLION, BILLION - 1);
    if (!valid || seconds * nanos < 0) return { seconds, nanos };
    return `${seconds < 0 || nanos < 0 ? "-" : ""}${Math.abs(seconds)}${fraction(Math.abs(nanos))}s`;
  },
  store(value): Fields {
    if (isPlainObject(value)) return value;
    const [, minus, whole, digits] = /^(-?)(\d{1,12})(?:\.(\d{1,9}))?s$/.exec(typeof value === "string" ? value : "") ??
      refuse('a duration such as "1.5s"', value);
    const signed = (number: number): number => minus ? 0 - number : number;
    return { seconds: signed(Number(whole)), nanos: signed(nanosOf(digits)) };
  },
};

/** The view of a message that only holds one field. */
export function unwrapped(name: string): View {
  return { show: (fields) => fields[name], store: (value) => ({ [name]: value }) };
}

// The names are those of the definitions that come with protobufjs.
const KINDS: Partial<Record<string, string>> = { number: "numberValue", string: "stringValue", boolean: "boolValue" };
const jsonValue: View = {
  show: (fields) => "nullValue" in fields ? null : Object.values(fields)[0] ?? null,
  store: (value) =>
    value === null
      ? { nullValue: 0 }
      : { [KINDS[typeof value] ?? (Array.isArray(value) ? "listValue" : "structValue")]: value },
};

function any(typeNamed: (name: string) => Message | undefined): View {
  const typeAt = (url: unknown): Message | undefined => typeNamed(String(url).slice(String(url).lastIndexOf("/") + 1));
  return {
    show({ type_url: url, value }, depth): unknown {
      const type = typeAt(url);
      if (type === undefined) return { "@type": url, value: new Uint8Array(value as Uint8Array) };
      try {
        const inner = decodeMessage(type, value as Uint8Array, depth + 1);
        return type.view ? { "@type": url, value: inner } : { "@type": url, ...inner as Fields };
      } catch (error) {
        const { problem } = asTailraceError(error);
        throw problem.startsWith(TOO_DEEP) || problem.endsWith(" of an Any")
          ? error
          : dataError(`${problem} of an Any`);
      }
    },
    store(value, depth): Fields {
      if (!isPlainObject(value) || typeof value["@type"] !== "string") refuse("an object with @type", value);
      const { "@type": url, ...fields } = value;
      const type = typeAt(url);
      if (type === undefined) return { ...fields, type_url: url };
      return { type_url: url, value: encodeMessage(type, type.view ? fields.value : fields, depth + 1) };
    },
  };
}

/** The view of one of protobuf's well-known types: the form that it has in protobuf's JSON. */
export function wellKnownView(name: string, typeNamed: (name: string) => Message | undefined): View | undefined {
  if (/^google\.protobuf\.(Double|Float|U?Int(32|64)|Bool|String|Bytes)Value$/.test(name)) return unwrapped("value");
  if (name === "google.protobuf.Timestamp") return timestamp;
  if (name === "google.protobuf.Duration") return duration;
  if (name === "google.protobuf.Struct") return unwrapped("fields");
  if (name === "google.protobuf.ListValue") return unwrapped("values");
  if (name === "google.protobuf.Value") return jsonValue;
  return name === "google.protobuf.Any" ? any(typeNamed) : undefined;
}
