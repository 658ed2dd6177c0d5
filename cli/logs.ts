import { inspect } from "node:util";
import * as Cause from "effect/Cause";
import type * as Layer from "effect/Layer";
import * as Logger from "effect/Logger";
import { messageOf } from "../core/errors.ts";
import { say } from "./report.ts";
import type { Level } from "./stderr.ts";

const LEVELS: Partial<Record<string, Level>> = { Warn: "warning", Error: "error", Fatal: "error" };

const plainLogger = Logger.make(({ message, logLevel, cause }) => {
  const parts = [message].flat().map((part) =>
    typeof part === "string" || part instanceof Error ? messageOf(part) : inspect(part)
  );
  if (cause.reasons.length > 0) parts.push(messageOf(Cause.squash(cause)));
  say(parts.join(" "), LEVELS[logLevel]);
});

/** Logs as messages on standard error. */
export const plainLogs: Layer.Layer<never> = Logger.layer([plainLogger]);
