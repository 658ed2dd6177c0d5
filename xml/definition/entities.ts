const MAX_EXPANDED = 1_000_000;
const MAX_REFERENCES = 100_000;
const MAX_DEPTH = 16;

const DECLARATION = /<!--.*?-->|<!ENTITY\s+([^\s%"']+)\s+(?:"([^"]*)"|'([^']*)'|SYSTEM|PUBLIC)/gs;

/** Adds the entities that a DOCTYPE declares to the parser's table. Each is expanded, within limits, on use. */
export function declareEntities(
  doctype: string,
  table: Record<string, string>,
  fail: (problem: string, hint: string) => never,
): void {
  let expanded = 0;
  let references = 0;
  let depth = 0;

  function expand(name: string, value: string | undefined): string {
    const refuse = (problem: string) => fail(`the entity &${name}; ${problem}`, "Use <include> or <property> instead");
    if (value === undefined) return refuse("is external, and those are never read");
    if (value.includes("<")) refuse("holds markup");
    if (++depth > MAX_DEPTH) refuse(`refers to itself or nests more than ${MAX_DEPTH} deep`);
    expanded += value.length;
    if (expanded > MAX_EXPANDED || ++references > MAX_REFERENCES) {
      refuse(`passes the limit of ${MAX_EXPANDED} characters or ${MAX_REFERENCES} uses for all entities`);
    }
    const text = value.replace(/&([^&;\s]+);/g, (reference, inner: string) => {
      const code = /^#(\d+|x[\da-fA-F]+)$/.test(inner) ? Number(`0${inner.slice(1)}`) : 0;
      if (code > 0 && code <= 0x10ffff) return String.fromCodePoint(code);
      return table[inner] ?? refuse(`uses ${reference}, which is not declared`);
    });
    depth--;
    return text;
  }

  for (const [, name, double, single] of doctype.matchAll(DECLARATION)) {
    if (name === undefined || name in table) continue;
    Object.defineProperty(table, name, { get: () => expand(name, double ?? single) });
  }
}
