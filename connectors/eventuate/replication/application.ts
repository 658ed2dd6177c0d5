import { usageError } from "../../../core/errors.ts";
import type { Application } from "./protocol.ts";

/** Eventuate's check of versions applies only between equal names. */
export interface ApplicationOptions {
  /** Default: `tailrace`. */
  readonly applicationName?: string;
  /** Default: `1.0`. */
  readonly applicationVersion?: string;
}

export function applicationOf(
  { applicationName = "tailrace", applicationVersion = "1.0" }: ApplicationOptions,
): Application {
  const [, major, minor] = /^(\d{1,9})\.(\d{1,9})$/.exec(applicationVersion) ?? [];
  if (major === undefined) {
    throw usageError(`The applicationVersion cannot be "${applicationVersion}"`, "Write it as 1.0");
  }
  return { name: applicationName, major: Number(major), minor: Number(minor) };
}
