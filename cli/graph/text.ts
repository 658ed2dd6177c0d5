import type { Drawing } from "./drawing.ts";

/** A numbered line for each node. An arrow joins it to the line above, and any other input is named by its number. */
export function asText({ boxes, summary }: Drawing): string[] {
  const width = String(boxes.length).length;
  const margin = " ".repeat(width + 2);
  const lines = boxes.flatMap(({ title, notes, inputs }, index) => {
    const follows = inputs.length === 1 && inputs[0].from === index - 1 && !inputs[0].aside;
    const arrows = inputs.map(({ from, label, aside }) => {
      const arrow = follows ? "↓" : `${aside ? "⇢" : "→"} from ${from + 1}`;
      return margin + (label === undefined ? arrow : `${arrow}${follows ? "" : ":"} ${label}`);
    });
    const outputs = boxes.flatMap((box, to) => box.inputs.filter(({ from }) => from === index).map(() => to + 1));
    const all = outputs.length > 1 ? [...notes, `branches to ${outputs.join(" and ")}`] : notes;
    const line = `${String(index + 1).padStart(width)}  ${title}${all.length > 0 ? `  [${all.join(", ")}]` : ""}`;
    return [...follows || index === 0 ? [] : [""], ...arrows, line];
  });
  return [...lines, "", summary];
}
