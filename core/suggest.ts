/** The candidates that a mistyped name could have meant, nearest first. */
export function nearNames(typed: string, candidates: Iterable<string>, limit = 3): string[] {
  const tolerance = Math.max(2, Math.floor(typed.length / 3));
  return Array.from(candidates)
    .filter((name) => Math.abs(name.length - typed.length) <= tolerance)
    .map((name) => ({ name, edits: editDistance(typed.toLowerCase(), name.toLowerCase()) }))
    .filter(({ edits }) => edits <= tolerance)
    .sort((a, b) => a.edits - b.edits)
    .slice(0, limit)
    .map(({ name }) => name);
}

/** A hint that offers the nearest valid name, or else lists them all. */
export function didYouMean(typed: string, valid: ReadonlyArray<string>): string {
  const [nearest] = nearNames(typed, valid, 1);
  if (nearest !== undefined) return `Did you mean ${nearest}?`;
  return valid.length > 0 ? `Use one of: ${valid.join(", ")}` : "Leave it out";
}

function editDistance(a: string, b: string): number {
  let above = Array.from({ length: b.length + 1 }, (_, column) => column);
  for (let i = 0; i < a.length; i++) {
    const row = [i + 1];
    for (let j = 0; j < b.length; j++) {
      row.push(Math.min(row[j] + 1, above[j + 1] + 1, above[j] + (a[i] === b[j] ? 0 : 1)));
    }
    above = row;
  }
  return above[b.length];
}
