import { usageError } from "../../../core/errors.ts";
import type { RemoteLogOptions } from "../options.ts";
import type { Application } from "./protocol.ts";

export function applicationOf(
  { applicationName = "tailrace", applicationVersion = "1.0" }: Pick<
    RemoteLogOptions,
    "applicationName" | "applicationVersion"
  >,
): Application {
  const [, major, minor] = /^(\d{1,9})\.(\d{1,9})$/.exec(applicationVersion) ?? [];
  if (major === undefined) {
    throw usageError(`The applicationVersion cannot be "${applicationVersion}"`, "Write it as 1.0");
  }
  return { name: applicationName, major: Number(major), minor: Number(minor) };
}
