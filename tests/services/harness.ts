import { randomBytes } from "node:crypto";
import process from "node:process";
import { test } from "node:test";
import { type Service, whyUnavailable } from "./service.ts";

/** Long enough for a first run, in which a test waits while its server is fetched. */
const timeout = 600_000;

/** A test that needs `services`. Where one cannot run, it is skipped with the reason, or fails under `CI=true`. */
export function serviceTest(name: string, services: Service[], body: () => Promise<void>): void {
  const reason = services.map(whyUnavailable).find(Boolean);
  if (reason === undefined) test(name, { timeout }, () => body());
  else if (process.env.CI === "true") test(name, () => Promise.reject(new Error(`${reason}, and CI skips nothing`)));
  // Neither runtime reports the reason for a skip, so it goes in the name.
  else test(`${name} (${reason})`, { skip: true }, () => {});
}

/** A keyspace, topic or database name that no other test uses. */
export function uniqueName(prefix = "test"): string {
  return `${prefix}_${randomBytes(6).toString("hex")}`;
}
