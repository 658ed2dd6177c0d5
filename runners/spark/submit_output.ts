const SHOWN_LINES = 6;
const SHOWN_CHARACTERS = 400;
const HIDDEN = "***";

const secretName = /secret|passw|pwd|token|credential|(access|account|api|private)[._-]?key/i;
/** `NAME=VALUE` inside a longer text, as in Java options and JDBC URLs. */
const innerAssignment = /(?<![\w.-])([\w.-]+)=(?=("[^"]*"|'[^']*'|[^\s;&]+))/g;
const urlPassword = /:\/\/[^\s/:@]*:([^\s/]+)@/g;

/** The values to keep out of messages, found in Spark properties and in the arguments of spark-submit. */
export function secretsIn(properties: ReadonlyMap<string, string>, args: ReadonlyArray<string>): string[] {
  const inner = [...properties.values(), ...args].flatMap((text) => [
    ...Array.from(text.matchAll(innerAssignment)).filter(([, name]) => secretName.test(name)).map((match) => match[2]),
    ...Array.from(text.matchAll(urlPassword), (match) => match[1]),
  ]);
  const whole = Array.from(properties).filter(([name]) => secretName.test(name)).map(([, value]) => value);
  return [...whole, ...inner.map((value) => value.replace(/^["']|["']$/g, ""))].filter((value) => value !== "");
}

/** The few lines of Spark's output that say why it stopped, indented, with the secrets hidden. */
export function tellingLines(output: string, secrets: ReadonlyArray<string>): string {
  const lines = secrets.toSorted((a, b) => b.length - a.length)
    .reduce((text, secret) => text.replaceAll(secret, HIDDEN), output)
    .split("\n")
    .filter((line) => !/^\s+(at |\.\.\. \d+ )|^\s*$/.test(line))
    .map((line) => line.replace(/^[\d/]+ [\d:]+ /, "").trim());
  const telling = lines.filter((line) => /exception|error/i.test(line) && !/^(INFO|WARN)/.test(line));
  // The first failure is the cause; those after it come from shutting down.
  const shown = telling.length > 0 ? [...new Set(telling)].slice(0, SHOWN_LINES) : lines.slice(-SHOWN_LINES);
  return shown.map((line) => `\n    ${line.slice(0, SHOWN_CHARACTERS)}`).join("");
}
