// Compiles conditions to functions.

import type { Parameters } from "../classes.ts";
import { compileComparison, type Condition } from "./comparisons.ts";
import { type Level, parseCondition } from "./syntax.ts";
import { compiled } from "./values.ts";

export type { Condition };

const hint = 'Write comparisons such as %{data.x} > 1 or %{data.name} == \'a\', joined by "and" and "or".';

/** The element's `condition`, unless it is absent or blank. */
export function conditionOf(parameters: Parameters): Condition | undefined {
  const source = parameters.text("condition")?.trim();
  return source ? compiled(parameters, "condition", hint, () => compileCondition(source)) : undefined;
}

/** Throws a SyntaxError. */
export function compileCondition(source: string): Condition {
  const { root, older } = parseCondition(source);
  return compileLevel(root, older);
}

function compileLevel({ terms, joins }: Level, older: boolean): Condition {
  const parts = terms.map((term) => "terms" in term ? compileLevel(term, older) : compileComparison(term, older));
  // The older language has no precedence: a level's first word joins all of it.
  if (older) return joined(parts, joins[0] === "or");
  const alternatives: Condition[][] = [];
  parts.forEach((part, index) =>
    joins[index - 1] === "and" ? alternatives.at(-1)!.push(part) : alternatives.push([part])
  );
  return joined(alternatives.map((all) => joined(all, false)), true);
}

/** `decisive` is true for "or" and false for "and". Every part is evaluated, and the unknown ones are ignored. */
function joined(parts: ReadonlyArray<Condition>, decisive: boolean): Condition {
  if (parts.length === 1) return parts[0]!;
  return (item, context) => {
    let result: boolean | undefined;
    for (const part of parts) {
      const value = part(item, context);
      if (result !== decisive) result = value ?? result;
    }
    return result;
  };
}
