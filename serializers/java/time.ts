import { CustomData } from "./custom_data.ts";
import type { JavaObject } from "./model.ts";

const TWO_DIGITS = Array.from({ length: 100 }, (_, value) => String(value).padStart(2, "0"));
const DAY = 86_400;
const ZONE_REGION = 7;
const ZONE_OFFSET = 8;

/** Reads the parts of java.time values, as the text that their `toString` methods give. */
class TimeReader extends CustomData {
  readonly #object: JavaObject;

  constructor(object: JavaObject) {
    super(object);
    this.#object = object;
  }

  within(value: number, least: number, most: number): number {
    return value >= least && value <= most ? value : this.#object.fail("holds an impossible date or time");
  }

  nanos(): number {
    return this.within(this.int(), 0, 999_999_999);
  }

  month(): string {
    return TWO_DIGITS[this.within(this.signed(1), 1, 12)];
  }

  monthDay(): string {
    return `${this.month()}-${TWO_DIGITS[this.within(this.signed(1), 1, 31)]}`;
  }

  date(): string {
    return `${yearText(this.int())}-${this.monthDay()}`;
  }

  /** The last part that is not zero is stored inverted, and ends the time. */
  time(): string {
    let text = "";
    for (let part = 0; part < 3; part++) {
      const stored = this.signed(1);
      text += (part === 0 ? "" : ":") + TWO_DIGITS[this.within(stored < 0 ? ~stored : stored, 0, part ? 59 : 23)];
      if (stored < 0) return part === 0 ? `${text}:00` : text;
    }
    return text + fraction(this.nanos());
  }

  dateTime(): string {
    return `${this.date()}T${this.time()}`;
  }

  offset(): string {
    const quarters = this.signed(1);
    const seconds = this.within(quarters === 127 ? this.int() : quarters * 900, -18 * 3600, 18 * 3600);
    return seconds === 0 ? "Z" : (seconds < 0 ? "-" : "+") + clock(Math.abs(seconds)).slice(0, seconds % 60 ? 8 : 5);
  }

  region(): string {
    let id = "";
    for (let left = this.signed(2); left > 0; left--) id += String.fromCharCode(this.within(this.signed(1), 32, 126));
    return id;
  }

  zoned(): string {
    const local = this.dateTime();
    const offset = this.offset();
    const zone = this.within(this.signed(1), ZONE_REGION, ZONE_OFFSET) === ZONE_REGION ? this.region() : this.offset();
    return local + offset + (zone === offset ? "" : `[${zone}]`);
  }

  duration(): string {
    const total = BigInt(this.long()) * 1_000_000_000n + BigInt(this.nanos());
    const [sign, size] = total < 0n ? ["-", -total] : ["", total];
    const seconds = size / 1_000_000_000n;
    const digits = String(size % 1_000_000_000n).padStart(9, "0").replace(/0+$/, "");
    const parts = [`${seconds / 3600n}H`, `${seconds / 60n % 60n}M`, `${seconds % 60n}${digits && `.${digits}`}S`];
    return `PT${parts.filter((part) => !/^0[HMS]/.test(part)).map((part) => sign + part).join("") || "0S"}`;
  }

  period(): string {
    return `P${[..."YMD"].map((unit) => this.int() + unit).filter((part) => part[0] !== "0").join("") || "0D"}`;
  }
}

/** The classes that java.time.Ser stands for, by its first byte less one. */
const KINDS: ReadonlyArray<readonly [name: string, read: (reader: TimeReader) => string]> = [
  ["Duration", (reader) => reader.duration()],
  ["Instant", (reader) => `${secondsText(reader.long())}${fraction(reader.nanos())}Z`],
  ["LocalDate", (reader) => reader.date()],
  ["LocalTime", (reader) => reader.time()],
  ["LocalDateTime", (reader) => reader.dateTime()],
  ["ZonedDateTime", (reader) => reader.zoned()],
  ["ZoneRegion", (reader) => reader.region()],
  ["ZoneOffset", (reader) => reader.offset()],
  ["OffsetTime", (reader) => reader.time() + reader.offset()],
  ["OffsetDateTime", (reader) => reader.dateTime() + reader.offset()],
  ["Year", (reader) => String(reader.int())],
  ["YearMonth", (reader) => `${yearText(reader.int()).replace("+", "")}-${reader.month()}`],
  ["MonthDay", (reader) => `--${reader.monthDay()}`],
  ["Period", (reader) => reader.period()],
];

function kindOf(reader: TimeReader): typeof KINDS[number] {
  return KINDS[reader.within(reader.signed(1), 1, KINDS.length) - 1];
}

/** The class that a java.time.Ser stands for. */
export function timeClassName(object: JavaObject): string {
  return `java.time.${kindOf(new TimeReader(object))[0]}`;
}

/** A java.time.Ser as text. */
export function timeText(object: JavaObject): string {
  const reader = new TimeReader(object);
  return reader.finish(kindOf(reader)[1](reader));
}

/** A java.util.Date or java.sql.Timestamp as ISO text in UTC, with milliseconds at the least. */
export function dateText(object: JavaObject): string {
  const reader = new TimeReader(object);
  const [seconds, millis] = divide(reader.finish(reader.long()), 1000);
  const nanos = object.has("nanos") ? reader.within(object.integer("nanos"), 0, 999_999_999) : millis * 1e6;
  return `${secondsText(seconds)}${fraction(nanos) || ".000"}Z`;
}

/** Rounds down, and gives the remainder too. */
function divide(value: number | bigint, by: number): [number | bigint, number] {
  if (typeof value === "number" && Math.abs(value) < 2 ** 50) {
    const quotient = Math.floor(value / by);
    return [quotient, value - quotient * by | 0];
  }
  const rest = (Number(BigInt(value) % BigInt(by)) + by) % by;
  return [(BigInt(value) - BigInt(rest)) / BigInt(by), rest];
}

/** The JVM's years go far beyond those of `Date`, so this counts in eras of 400 years that begin on 1 March. */
function secondsText(epochSeconds: number | bigint): string {
  const [days, seconds] = divide(epochSeconds, DAY);
  const [era, dayOfEra] = divide(Number(days) + 719_468, 146_097);
  const leapDays = (dayOfEra / 1460 | 0) - (dayOfEra / 36_524 | 0) + (dayOfEra / 146_096 | 0);
  const yearOfEra = (dayOfEra - leapDays) / 365 | 0;
  const dayOfYear = dayOfEra - 365 * yearOfEra - (yearOfEra >> 2) + (yearOfEra / 100 | 0);
  const month = (5 * dayOfYear + 2) / 153 | 0;
  const day = dayOfYear - ((153 * month + 2) / 5 | 0) + 1;
  const year = Number(era) * 400 + yearOfEra + (month < 10 ? 0 : 1);
  return `${yearText(year)}-${TWO_DIGITS[(month + 2) % 12 + 1]}-${TWO_DIGITS[day]}T${clock(seconds)}`;
}

function yearText(year: number): string {
  if (year >= 0 && year <= 9999) return TWO_DIGITS[year / 100 | 0] + TWO_DIGITS[(year | 0) % 100];
  return (year < 0 ? "-" : year > 9999 ? "+" : "") + String(Math.abs(year)).padStart(4, "0");
}

function clock(seconds: number): string {
  return `${TWO_DIGITS[seconds / 3600 | 0]}:${TWO_DIGITS[(seconds / 60 | 0) % 60]}:${TWO_DIGITS[seconds % 60]}`;
}

function fraction(nanos: number): string {
  if (nanos === 0) return "";
  const digits = nanos % 1e6 === 0 ? 1e3 + nanos / 1e6 : nanos % 1e3 === 0 ? 1e6 + nanos / 1e3 : 1e9 + nanos;
  return `.${String(digits).slice(1)}`;
}
