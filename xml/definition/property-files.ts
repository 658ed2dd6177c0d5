export type Entries = Array<[name: string, value: string]>;

const ESCAPES: Record<string, string> = { t: "\t", n: "\n", r: "\r", f: "\f" };

/** The lines `name=value` of `<properties url>`, which know no escapes. */
export function plainEntries(text: string): Entries {
  return text.split("\n").map((line) => line.trim()).flatMap((line): Entries => {
    const at = line.indexOf("=");
    if (line.startsWith("#") || at < 1 || at === line.length - 1) return [];
    return [[line.slice(0, at).trim(), line.slice(at + 1).trim()]];
  });
}

/** The entries of a file in Java's properties format. */
export function javaEntries(text: string): Entries {
  const entries: Entries = [];
  let entry = "";
  for (const line of `${text}\n`.split("\n").map((line) => line.trimStart())) {
    if (entry === "" && /^([#!]|$)/.test(line)) continue;
    const continues = line.replaceAll("\\\\", "").endsWith("\\");
    entry += continues ? line.slice(0, -1) : line;
    if (continues) continue;
    const [head, name] = /^((?:\\.|[^\\=: \t\f])*)[ \t\f]*[=:]?[ \t\f]*/s.exec(entry)!;
    entries.push([unescaped(name), unescaped(entry.slice(head.length))]);
    entry = "";
  }
  return entries;
}

function unescaped(text: string): string {
  return text.replace(
    /\\(?:u([\da-fA-F]{4})|(.))/gs,
    (_, code: string | undefined, letter: string) =>
      code === undefined ? ESCAPES[letter] ?? letter : String.fromCharCode(Number.parseInt(code, 16)),
  );
}
