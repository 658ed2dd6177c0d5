import assert from "node:assert/strict";
import { inspect } from "node:util";
import type { Guarantee } from "../../core/sink.ts";

const WHOLE = { sorted: true, depth: null, maxArrayLength: null, maxStringLength: null, breakLength: Infinity };

/** Equal for equal values, whatever the order of their fields. `inspect` alone would take most of a check's time. */
function textOf(value: unknown): string {
  if (typeof value === "string") return JSON.stringify(value);
  if (typeof value === "number") return String(value);
  if (Array.isArray(value)) return `[${value.map(textOf).join(", ")}]`;
  if (!isRecord(value)) return inspect(value, WHOLE);
  return `{ ${Object.keys(value).sort().map((name) => `${textOf(name)}: ${textOf(value[name])}`).join(", ")} }`;
}

function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && [Object.prototype, null].includes(Object.getPrototypeOf(value));
}

/** Fails unless `actual` is what the guarantee allows. Values with one result of `orderedBy` must keep their order. */
export function assertDelivered<A>(
  actual: ReadonlyArray<A>,
  expected: ReadonlyArray<A>,
  guarantee: Guarantee = "exactly-once",
  orderedBy?: (value: A) => unknown,
): void {
  const owed = new Map<string, number>();
  for (const text of expected.map(textOf)) owed.set(text, (owed.get(text) ?? 0) + 1);
  const faults = { lost: [] as string[], doubled: [] as string[], unexpected: [] as string[] };
  const firsts = actual.filter((value) => {
    const text = textOf(value);
    const count = owed.get(text);
    if (count === undefined) faults.unexpected.push(text);
    else if (count > 0) return owed.set(text, count - 1);
    else if (guarantee !== "at-least-once") faults.doubled.push(text);
  });
  for (const [text, count] of owed) for (let n = 0; n < count; n++) faults.lost.push(text);
  const found = Object.entries(faults).filter(([, texts]) => texts.length > 0)
    .map(([fault, texts]) => `${texts.length} ${fault}, such as ${texts[0].slice(0, 200)}`);
  if (found.length > 0) assert.fail(`Of ${expected.length} values, ${found.join("; ")}`);
  if (orderedBy === undefined) return;

  const inGroups = (values: ReadonlyArray<A>): Map<string, A[]> =>
    Map.groupBy(values, (value) => textOf(orderedBy(value)));
  const arrived = inGroups(firsts);
  for (const [group, values] of inGroups(expected)) {
    values.map(textOf).forEach((due, index) => {
      const came = textOf(arrived.get(group)![index]);
      if (came !== due) assert.fail(`Out of order: ${came} came where ${due} was due`);
    });
  }
}

/** Fails unless a checkpoint can keep the value, which it does as JSON. Fields that are undefined may vanish. */
export function assertPlain(value: unknown, what: string): void {
  if (!isPlain(value)) assert.fail(`${what} is not plain data: ${textOf(value).slice(0, 200)}`);
}

function isPlain(value: unknown): boolean {
  if (value === null || typeof value === "string" || typeof value === "boolean") return true;
  if (typeof value !== "object") return Number.isFinite(value);
  if (Array.isArray(value)) return value.every(isPlain);
  return isRecord(value) && Object.values(value).every((field) => field === undefined || isPlain(field));
}
