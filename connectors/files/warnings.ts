import * as Effect from "effect/Effect";

const MOST_WARNINGS = 20;

/** A function for plain code that logs a warning the first time it is given, and only the first few. */
export const warnOnce: Effect.Effect<(message: string) => void> = Effect.map(Effect.context<never>(), (context) => {
  const warned = new Set<string>();
  return (message) => {
    if (warned.has(message) || warned.size >= MOST_WARNINGS) return;
    warned.add(message);
    Effect.runForkWith(context)(Effect.logWarning(message));
  };
});
