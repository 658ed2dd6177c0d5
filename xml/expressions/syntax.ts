// Reads a condition of either language into a tree.

export interface Operand {
  readonly kind: "reference" | "quoted" | "word";
  readonly text: string;
}

export interface Comparison {
  readonly left: Operand;
  readonly operator: string;
  readonly right: Operand;
}

/** `joins[i]` stands between `terms[i]` and `terms[i + 1]`. */
export interface Level {
  readonly terms: ReadonlyArray<Level | Comparison>;
  readonly joins: ReadonlyArray<string>;
}

const maxNesting = 100;
const maxLength = 100_000;

const currentOperators = new Set(["==", "!=", "<", "<=", ">", ">=", "@rx", "@nrx"]);
const operatorPattern = /==|!=|<=|>=|=<|=>|<>|!~|[=<>~]|@(?:eq|neq|lt|le|gt|ge|rx|nrx|pm|sx)/y;
const joinPattern = /(?:and|or)(?![a-z])/iy;
const constantBeforeJoin = /(?:[+-]?[\d.]+(?:e[+-]?\d+)?|true|false|null)(?=(?:and|or)[\s(%'])/iy;

/** `older` says that an operator of the older language occurs. Throws a SyntaxError. */
export function parseCondition(source: string): { readonly root: Level; readonly older: boolean } {
  if (source.length > maxLength) throw new SyntaxError(`it is longer than ${maxLength} characters`);
  let at = 0;
  let older = false;

  function take(pattern: RegExp): string | undefined {
    while (/\s/.test(source.charAt(at))) at++;
    pattern.lastIndex = at;
    const found = pattern.exec(source)?.[0];
    at += found?.length ?? 0;
    return found;
  }

  function expected(what: string): never {
    const where = at < source.length ? `at "${source.slice(at, at + 20)}"` : "at the end";
    throw new SyntaxError(`expected ${what} ${where}`);
  }

  /** It runs to the next blank, less the parentheses that close the condition's own. */
  function unquotedRegex(): string | undefined {
    const text = take(/\S+/y);
    let open = 0;
    for (const { 0: part, index } of text?.matchAll(/\\.|\[[^\][]*\]|[()]/g) ?? []) {
      if (part === "(") open++;
      if (part !== ")" || open-- > 0) continue;
      at -= text!.length - index;
      return text!.slice(0, index) || undefined;
    }
    return text;
  }

  function operand(isRegex: boolean): Operand {
    const quoted = take(/'[^']*'|"[^"]*"/y);
    if (quoted !== undefined) return { kind: "quoted", text: quoted.slice(1, -1) };
    const reference = take(/%\{[^}]*\}/y);
    if (reference !== undefined) return { kind: "reference", text: reference };
    if (take(/(?=['"]|%\{)/y) !== undefined) expected("a closing quote or brace for what starts");
    const word = isRegex ? unquotedRegex() : take(constantBeforeJoin) ?? take(/[^\s()=!<>'"&|~{}]+/y);
    return { kind: "word", text: word ?? expected("a value") };
  }

  function term(depth: number): Level | Comparison {
    if (take(/\(/y)) {
      const inner = level(depth + 1);
      return take(/\)/y) ? inner : expected('"and", "or" or ")"');
    }
    const left = operand(false);
    const operator = take(operatorPattern);
    if (operator === undefined) {
      if (left.kind !== "reference" && !/^(true|false)$/i.test(left.text)) expected("an operator");
      return { left, operator: "==", right: { kind: "word", text: "true" } };
    }
    older ||= !currentOperators.has(operator);
    return { left, operator, right: operand(/rx|~/.test(operator)) };
  }

  function level(depth: number): Level {
    if (depth > maxNesting) throw new SyntaxError(`parentheses are nested more than ${maxNesting} deep`);
    const terms = [term(depth)];
    const joins: string[] = [];
    for (let join = take(joinPattern); join !== undefined; join = take(joinPattern)) {
      joins.push(join.toLowerCase());
      terms.push(term(depth));
    }
    return { terms, joins };
  }

  const root = level(0);
  return take(/$/y) === undefined ? expected('an operator, "and" or "or"') : { root, older };
}
