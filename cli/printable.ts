import process from "node:process";
import { withoutSecrets } from "../core/secrets.ts";

/** Users' text on one line, with no secret and nothing that a terminal would act on. */
export function printable(text: string): string {
  return withoutSecrets(text).replace(
    /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

/** Writes lines to stdout. A reader may close the pipe early. */
export function printLines(lines: ReadonlyArray<string>): void {
  process.stdout.on("error", (error: Error & { code?: string }) => {
    if (error.code !== "EPIPE") throw error;
  });
  process.stdout.write(lines.map((line) => `${line}\n`).join(""));
}
