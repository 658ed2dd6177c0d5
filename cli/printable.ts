import { withoutSecrets } from "../core/secrets.ts";

/** Escapes what a terminal would obey or hide. Inside a JSON or JavaScript string, the result means the same. */
export function harmless(text: string): string {
  return text.replace(
    /[\p{Cc}\p{Cf}\p{Cs}\p{Zl}\p{Zp}]/gu,
    (found) => found.split("").map((unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`).join(""),
  );
}

/** Users' text on one line, with no secret and nothing that a terminal would act on. */
export function printable(text: string): string {
  return harmless(withoutSecrets(text));
}
