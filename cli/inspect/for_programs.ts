// The report as JSON, and the shapes as code.
import { harmless } from "../printable.ts";
import type { Inspection } from "./inspection.ts";
import { schemaCode, shapeText } from "./notation.ts";
import { indented, keyOf } from "./text.ts";

const REPORT_FORMAT = 1;

export function reportJson(found: Inspection): string {
  const types = found.types.map((type) => ({ ...type, shape: onOneLine(shapeText(type.shape)) }));
  return JSON.stringify({ reportFormat: REPORT_FORMAT, ...found, types }, null, 2).replace(/[^\n]+/g, harmless);
}

function onOneLine(shape: string): string {
  return shape.replace(/,\n *\}/g, " }").replace(/\n */g, " ");
}

/** A module that exports the argument of `Pipeline.decode`. Text from the data stands only in string literals. */
export function schemasModule({ types, eventsOfUnlistedTypes }: Inspection): string {
  const imports = new Set<string>();
  const entries = types.toSorted((a, b) => a.type < b.type ? -1 : 1).flatMap(({ type, events, undecodable, shape }) => [
    ...undecodable > 0
      ? [`// ${undecodable} of ${events} could not be decoded; inspect without --schemas says why`]
      : [],
    `${keyOf(type)}: ${schemaCode(shape, imports)},`,
  ]);
  if (eventsOfUnlistedTypes > 0) entries.push(`// Left out: ${eventsOfUnlistedTypes} events of further types`);
  return [
    ...entries.length > 0 ? ['import * as Schema from "effect/Schema";'] : [],
    ...imports.size > 0 ? [`import { ${[...imports].sort().join(", ")} } from "tailrace/serializers";`] : [],
    "",
    "// Use as Pipeline.decode(schemas). They fit the events that were read; later ones may differ.",
    "export const schemas = {",
    ...entries.map((entry) => indented(entry, 2)),
    "};",
  ].join("\n").trimStart();
}
