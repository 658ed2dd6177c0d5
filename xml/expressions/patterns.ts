// Wildcards and Java's regular expressions.

/** `*` is any run of characters and `?` is one. Case is ignored. Unlike a regex, many stars stay quick. */
export function wildcard(anyCasePattern: string, anyCaseText: string): boolean {
  const pattern = anyCasePattern.toLowerCase();
  const text = anyCaseText.toLowerCase();
  let next = 0;
  let afterStar = -1;
  let starEnd = 0;
  for (let at = 0; at < text.length;) {
    if (pattern[next] === "*") {
      afterStar = ++next;
      starEnd = at;
    } else if (pattern[next] === "?" || pattern[next] === text[at]) {
      next++;
      at++;
    } else if (afterStar < 0) return false;
    else {
      next = afterStar;
      at = ++starEnd;
    }
  }
  while (pattern[next] === "*") next++;
  return next === pattern.length;
}

const posixClasses = new Map(Object.entries({
  Lower: "a-z",
  Upper: "A-Z",
  Alpha: "a-zA-Z",
  Digit: "0-9",
  Alnum: "a-zA-Z0-9",
  XDigit: "0-9a-fA-F",
  Punct: "!-\\/:-@\\[-`\\{-~",
  Space: " \\t-\\r",
  Blank: " \\t",
  ASCII: "\\x00-\\x7f",
}));
const anchors = new Map([["\\A", "^"], ["\\z", "$"], ["\\Z", "(?=\\n?$)"]]);
const piece = /\\Q.*?(?:\\E|$)|\\[pP]\{\w+\}|\\.|\{\d+(?:,\d*)?\}|&&|./gsu;

const literal = (text: string): string =>
  Array.from(text, (character) => `\\u{${character.codePointAt(0)!.toString(16)}}`).join("");

/** Throws a SyntaxError for what JavaScript cannot express. Unicode mode keeps such parts from being misread. */
export function javaRegex(source: string, extent: "whole" | "anywhere"): RegExp {
  const [prefix = "", flags = ""] = /^\(\?([ims]+)\)/.exec(source) ?? [];
  let inClass = false;
  const body = source.slice(prefix.length).replace(piece, (part) => {
    if (inClass && (part === "[" || part === "&&")) {
      throw new SyntaxError(`nested character classes are not supported, as in ${source}`);
    }
    if (part === "}" || (part === "]" && !inClass)) return literal(part);
    if (part === "[" || part === "]") inClass = part === "[";
    if (!part.startsWith("\\")) return part;
    if (part.startsWith("\\Q")) return literal(part.slice(2).replace(/\\E$/, ""));
    const posix = part.startsWith("\\p{") ? posixClasses.get(part.slice(3, -1)) : undefined;
    if (posix !== undefined) return inClass ? posix : `[${posix}]`;
    return anchors.get(part) ?? (/^\\[^a-z\d]/i.test(part) ? literal(part.slice(1)) : part);
  });
  const regex = new RegExp(body, `${flags}u`);
  return extent === "whole" ? new RegExp(`(?<![^])(?:${body})(?![^])`, `${regex.flags}`) : regex;
}
