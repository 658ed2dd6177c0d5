/** A CQL type, without `frozen`. A user-defined type has its name as it is stored, and no parameters. */
export interface CqlType {
  readonly name: string;
  readonly parameters: ReadonlyArray<CqlType>;
}

const TOKENS = /"(?:[^"]|"")*"|'[^']*'|\w+|\S/g;
const MOST_DECLARED_LENGTH = 200;

/** Parses a type such as `map<text, frozen<list<int>>>`. Gives `undefined` for any other text. */
export function parseType(text: string): CqlType | undefined {
  const tokens: string[] = text.match(TOKENS) ?? [];
  function next(): CqlType | undefined {
    const word = tokens.shift() ?? "";
    if (!/^\w|^["']./.test(word)) return undefined;
    const name = word[0] === '"' ? word.slice(1, -1).replaceAll('""', '"') : word.toLowerCase();
    const parameters: CqlType[] = [];
    if (tokens[0] !== "<") return { name, parameters };
    do {
      tokens.shift();
      const parameter = next();
      if (parameter === undefined) return undefined;
      parameters.push(parameter);
    } while (tokens.at(0) === ",");
    if (tokens.shift() !== ">") return undefined;
    return name === "frozen" ? parameters[0] : { name, parameters };
  }
  const type = next();
  return tokens.length === 0 ? type : undefined;
}

/** Whether a type is a list that is not frozen, whose elements are cells of their own. */
export function isOpenList(text: string): boolean {
  return /^\s*list\s*</i.test(text);
}

/** Whether a user's text is a type and nothing else, so that it can stand in a statement. */
export function isPlainType(text: unknown): boolean {
  return typeof text === "string" && text.length <= MOST_DECLARED_LENGTH && /^[\w<>, ]+$/.test(text) &&
    parseType(text) !== undefined;
}
