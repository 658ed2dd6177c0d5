import process from "node:process";
import { inspect } from "node:util";
import { missingPackage } from "../core/missing_package.ts";
import { withoutSecrets } from "../core/secrets.ts";
import { type Level, writeMessage } from "./stderr.ts";

/** A usage error for code that must not load Effect, as `TailraceError` would. */
export class WrongCall extends Error {
  readonly kind = "usage";

  constructor(problem: string, hint?: string) {
    super(hint === undefined ? problem : `${problem}\n  ${hint}`);
  }
}

/** Writes a line to stderr. Every message passes here, so that none shows a password. */
export function say(message: string, level: Level = "info", fields?: object): void {
  writeMessage(level, withoutSecrets(message, process.argv.slice(2)), fields);
}

/** Says what went wrong, and gives the exit code. */
export function reportFailure(thrown: unknown): number {
  const missing = missingPackage(thrown);
  const message = thrown instanceof Error ? thrown.message || thrown.name : inspect(thrown);
  say(missing ? `${missing.problem}\n  ${missing.hint}` : message, "error", fieldsOf(thrown));
  if (process.env.TAILRACE_DEBUG === "1") {
    for (let error = thrown, depth = 0; error instanceof Error && depth < 10; error = error.cause, depth++) {
      say(`${depth > 0 ? "caused by " : ""}${error.stack}`, "error");
    }
  }
  return (thrown as { kind?: unknown } | undefined)?.kind === "usage" ? 2 : 1;
}

function fieldsOf(thrown: unknown): object {
  const { kind, place } = Object(thrown);
  return { kind, ...place };
}
