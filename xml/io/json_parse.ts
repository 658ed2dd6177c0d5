// JSON.parse cannot tell 1 from 1.0, and refuses the unquoted keys and single quotes that `streams` accepts.
import type { Item } from "../classes.ts";
import { JsonArray, JsonObject } from "./json_text.ts";

const MAX_DEPTH = 400;
const WORDS = new Map<string, unknown>([["true", true], ["false", false], ["null", null], ["NaN", NaN]]);
const ESCAPES: Record<string, string> = { b: "\b", f: "\f", n: "\n", r: "\r", t: "\t" };
const BARE_KEY = /[^:,{}[\]]+/y;
const BARE_VALUE = /[^,{}[\]]+/y;

/** The members of an object that are not null, in the order of a Java HashMap. Throws a SyntaxError. */
export function parseJsonObject(text: string): Item {
  let at = 0;
  const fail = (wanted: string): never => {
    throw new SyntaxError(`${wanted} is expected at column ${at + 1}`);
  };
  const next = (): string | undefined => {
    while (text.charCodeAt(at) <= 32) at++;
    return text[at];
  };
  const skip = (char: string): boolean => next() === char && ++at > 0;

  function bare(pattern: RegExp): string {
    pattern.lastIndex = at;
    const word = pattern.exec(text)?.[0] ?? fail("a value");
    at += word.length;
    return word.trim();
  }

  function quoted(): string | undefined {
    const quote = next();
    if (quote !== '"' && quote !== "'") return undefined;
    const start = ++at;
    for (; text[at] !== quote; at += text[at] === "\\" ? 2 : 1) if (at >= text.length) fail("a closing quote");
    const raw = text.slice(start, at++);
    return raw.includes("\\") ? unescaped(raw) : raw;
  }

  function each(close: string, read: () => void): void {
    while (!skip(close)) {
      read();
      if (!skip(",") && next() !== close) fail(`a comma or ${close}`);
    }
  }

  function value(depth: number): unknown {
    if (depth > MAX_DEPTH) throw new SyntaxError(`it is nested deeper than the limit of ${MAX_DEPTH}`);
    if (skip("[")) {
      const elements = new JsonArray();
      each("]", () => elements.push(value(depth + 1)));
      return elements;
    }
    if (!skip("{")) return quoted() ?? wordValue(bare(BARE_VALUE));
    const members = new Map<string, unknown>();
    each("}", () => {
      const key = quoted() ?? bare(BARE_KEY);
      members.set(key, skip(":") ? value(depth + 1) : fail("a colon"));
    });
    return inHashOrder(members);
  }

  if (next() !== "{") fail("an object");
  const object = value(0) as JsonObject;
  if (next() !== undefined) fail("the end");
  const item: Item = new Map();
  for (const [key, member] of object) if (member !== null) item.set(key, member);
  return item;
}

function unescaped(raw: string): string {
  return raw.replace(
    /\\(?:u([\da-fA-F]{4})|(.))/gs,
    (_, code, char) => code ? String.fromCharCode(parseInt(code, 16)) : ESCAPES[char] ?? char,
  );
}

function wordValue(word: string): unknown {
  if (/^-?\d{1,1000}$/.test(word)) return BigInt(word);
  if (/^-?\d+(\.\d*)?([eE][+-]?\d+)?$/.test(word)) return Number(word);
  return WORDS.has(word) ? WORDS.get(word) : word;
}

function inHashOrder(members: ReadonlyMap<string, unknown>): JsonObject {
  let buckets = 16;
  while (members.size > buckets * 0.75) buckets *= 2;
  const placed = Array.from(members.keys(), (key) => {
    let hash = 0;
    for (let index = 0; index < key.length; index++) hash = (Math.imul(hash, 31) + key.charCodeAt(index)) | 0;
    return { key, bucket: (hash ^ (hash >>> 16)) & (buckets - 1) };
  });
  const object = new JsonObject();
  for (const { key } of placed.sort((a, b) => a.bucket - b.bucket)) object.set(key, members.get(key));
  return object;
}
