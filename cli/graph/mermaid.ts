import type { Drawing } from "./drawing.ts";

const SHAPES = { source: ["([", "])"], step: ["[", "]"], sink: ["[(", ")]"] };

export function asMermaid({ boxes, summary }: Drawing): string[] {
  const nodes = boxes.map(({ kind, title, notes }, index) => {
    const [open, close] = SHAPES[kind];
    const label = [title, notes.join(", ")].filter(Boolean).map(escaped).join("<br>");
    return `  n${index + 1}${open}"${label}"${close}`;
  });
  const edges = boxes.flatMap(({ inputs }, index) =>
    inputs.map(({ from, label, aside }) =>
      `  n${from + 1} ${aside ? "-.->" : "-->"}${label === undefined ? "" : `|"${escaped(label)}"|`} n${index + 1}`
    )
  );
  return ["flowchart TD", `  %% ${summary}`, ...nodes, ...edges];
}

/** Mermaid's entity codes stand for all that it could read as syntax, HTML or Markdown. */
function escaped(text: string): string {
  return text.replace(/[^\p{L}\p{N} .,/-]/gu, (character) => `#${character.codePointAt(0)};`);
}
