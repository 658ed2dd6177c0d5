import { SaxesParser } from "saxes";
import { usageError } from "../../core/errors.ts";
import type { Element } from "./element.ts";
import { declareEntities } from "./entities.ts";

/** How deep elements may nest, across includes too. */
export const MAX_NESTING = 100;

interface OpenElement extends Element {
  readonly children: Element[];
  text: string;
}

/** The root element of an XML text. Nothing outside the text is read. */
export function parseXml(source: string, file: string): Element {
  // Blank lines before the XML declaration are let through.
  const text = source.trimStart();
  if (text === "") throw usageError(`${file} is empty`, "Give a file with an XML definition in it");
  const skipped = source.slice(0, source.length - text.length).split("\n").length - 1;
  const parser = new SaxesParser();
  const document: Element[] = [];
  const open: OpenElement[] = [];
  let line = 1;

  function fail(problem: string, hint: string, element = open.at(-1)): never {
    const inside = element === undefined ? "" : ` (in <${element.name}> of line ${element.line})`;
    throw usageError(`${file}:${parser.line + skipped}: ${problem}${inside}`, hint);
  }
  function addText(more: string): void {
    if (open.length > 0) open[open.length - 1].text += more;
  }

  let closed: OpenElement | undefined;
  parser.on("error", ({ message }) => {
    const reason = message.replace(/^\d+:\d+: |\.$/g, "");
    // The parser closes an element before it reports that the closing tag is another's.
    const element = reason === "unexpected close tag" ? closed : open.at(-1);
    fail(`not well-formed XML: ${reason}`, "Close every tag and quote, and write & as &amp; and < as &lt;", element);
  });
  parser.on("doctype", (doctype) => declareEntities(doctype, parser.ENTITIES, fail));
  // The parser has read one character past the name, which may be a line end.
  parser.on("opentagstart", () => void (line = parser.line + skipped - Number(parser.column === 0)));
  parser.on("opentag", ({ name, attributes }) => {
    if (open.length >= MAX_NESTING) fail(`elements nest more than ${MAX_NESTING} deep`, "Flatten the definition");
    const element = { name, attributes: new Map(Object.entries(attributes)), children: [], text: "", file, line };
    (open.at(-1)?.children ?? document).push(element);
    open.push(element);
  });
  parser.on("closetag", () => void (closed = open.pop()));
  parser.on("text", addText);
  parser.on("cdata", addText);
  parser.write(text).close();
  return document[0];
}
