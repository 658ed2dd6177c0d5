import { Buffer } from "node:buffer";
import { messageOf } from "../../core/errors.ts";
import { errorAt, MAX_DEPTH, TOO_DEEP } from "../limits.ts";
import { exactNumber } from "../numbers.ts";
import { type Fields, setField } from "../values.ts";

const NUMBER = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?/y;
const ESCAPE = /\\(?:["\\/bfnrt]|u[0-9a-fA-F]{4})/y;
const WORDS = [["true", true], ["false", false], ["null", null]] as const;

/** The plain parser behind `parseJson`, for text with wide numbers or faults. */
export function parseExactly(text: string): unknown {
  return new Parser(text).document();
}

class Parser {
  readonly #text: string;
  #at: number;

  constructor(text: string) {
    this.#text = text;
    this.#at = text.startsWith("\ufeff") ? 1 : 0;
  }

  document(): unknown {
    const value = this.#value(0);
    if (this.#peek() !== undefined) this.#expected("the end");
    return value;
  }

  #value(depth: number): unknown {
    const char = this.#peek();
    if (char === '"') return this.#string();
    if (char !== "{" && char !== "[") return this.#scalar();
    if (depth >= MAX_DEPTH) this.#fail(TOO_DEEP);
    this.#at++;
    return char === "{" ? this.#object(depth + 1) : this.#array(depth + 1);
  }

  #object(depth: number): Fields {
    const fields: Fields = {};
    if (this.#take("}")) return fields;
    do {
      if (this.#peek() !== '"') this.#expected("a field name");
      const key = this.#string();
      if (!this.#take(":")) this.#expected("a colon");
      setField(fields, key, this.#value(depth));
    } while (this.#take(","));
    return this.#take("}") ? fields : this.#expected("a comma or }");
  }

  #array(depth: number): unknown[] {
    const items: unknown[] = [];
    if (this.#take("]")) return items;
    do items.push(this.#value(depth)); while (this.#take(","));
    return this.#take("]") ? items : this.#expected("a comma or ]");
  }

  #string(): string {
    const text = this.#text;
    const start = this.#at++;
    let escaped = false;
    for (let code; (code = text.charCodeAt(this.#at)) !== 0x22; this.#at++) {
      if (!(code >= 0x20)) this.#expected("a closing quote");
      if (code !== 0x5c) continue;
      ESCAPE.lastIndex = this.#at;
      if (!ESCAPE.test(text)) this.#expected("a valid escape");
      escaped = true;
      this.#at++;
    }
    const end = this.#at++;
    return escaped ? JSON.parse(text.slice(start, end + 1)) : text.slice(start + 1, end);
  }

  #scalar(): unknown {
    NUMBER.lastIndex = this.#at;
    const token = NUMBER.exec(this.#text)?.[0];
    if (token === undefined) {
      const [word, value] = WORDS.find(([word]) => this.#text.startsWith(word, this.#at)) ?? this.#expected("a value");
      this.#at += word.length;
      return value;
    }
    try {
      const value = exactNumber(token);
      this.#at += token.length;
      return value;
    } catch (error) {
      this.#fail(messageOf(error));
    }
  }

  #peek(): string | undefined {
    let char = this.#text[this.#at];
    while (char === " " || char === "\n" || char === "\r" || char === "\t") char = this.#text[++this.#at];
    return char;
  }

  #take(char: string): boolean {
    const found = this.#peek() === char;
    if (found) this.#at++;
    return found;
  }

  #expected(what: string): never {
    const found = this.#at < this.#text.length ? JSON.stringify(this.#text[this.#at]) : "the end";
    this.#fail(`Invalid JSON: expected ${what} but found ${found}`);
  }

  #fail(problem: string): never {
    throw errorAt(Buffer.byteLength(this.#text.slice(0, this.#at)), problem);
  }
}
