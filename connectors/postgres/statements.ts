/** Whether one SQL statement would begin or end a transaction. Going back to a savepoint does neither. */
export function controlsTransaction(text: string): boolean {
  const [first, ...rest] = firstWords(text, 3);
  if (first === "rollback") return !rest.includes("to");
  if (first === "prepare") return rest[0] === "transaction";
  return ["begin", "start", "commit", "end", "abort"].includes(first);
}

/** Passes over comments, which nest in PostgreSQL, and over all that is not a word. */
function firstWords(text: string, most: number): string[] {
  const words: string[] = [];
  let depth = 0;
  const code = /--[^\n\r]*|\/\*|\w+/g;
  const comment = /\/\*|\*\//g;
  for (let at = 0; words.length < most;) {
    const pattern = depth > 0 ? comment : code;
    pattern.lastIndex = at;
    const token = pattern.exec(text)?.[0];
    if (token === undefined) break;
    at = pattern.lastIndex;
    if (token === "/*") depth++;
    else if (token === "*/") depth--;
    else if (!token.startsWith("--")) words.push(token.toLowerCase());
  }
  return words;
}
