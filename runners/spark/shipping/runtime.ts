import { execFileSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import process from "node:process";
import * as Effect from "effect/Effect";
import { type TailraceError, usageError } from "../../../core/errors.ts";
import type { SparkOptions } from "../../options.ts";
import type { Session } from "../connect/session.ts";
import { everywhereSql } from "../sql.ts";

/** What a machine has. `version` is that of our runtime, and empty without it. */
export interface Machine {
  readonly platform: string;
  readonly version: string;
}

const NAME = process.versions.deno ? "deno" : process.versions.bun ? "bun" : "node";
const ARGUMENTS = { deno: "run -A --no-config --no-code-cache --no-lock -q", bun: "--no-install", node: "" }[NAME];
const PLATFORM = "$(uname -sm) $(ldd --version 2>&1 | grep -qi musl && echo musl)";

/** Gives the start of the command that runs a module on the executors, once they have the runtime. */
export const provideRuntime: (
  session: Session,
  tasks: number,
  choice: SparkOptions["runtime"],
) => Effect.Effect<string, TailraceError> = Effect.fnUntraced(function* (session, tasks, choice) {
  const installed = `${NAME} ${ARGUMENTS}`;
  if (choice === "installed") return installed;
  const executors: Machine[] = [];
  const probe = `echo "${PLATFORM}|$(${NAME} --version 2>/dev/null | head -1)"`;
  yield* session.sql(everywhereSql(probe, tasks), ([lines]) => executors.push(...Array.from(lines, machineIn)));
  if (choice !== "ship" && executors.every(({ version }) => isRecent(version, process.versions[NAME]!))) {
    return installed;
  }
  const refusal = misfit(executors, ownPlatform());
  if (refusal) return yield* refusal;
  const file = `${NAME}-${randomBytes(6).toString("hex")}`;
  yield* Effect.logInfo(`Sending ${NAME} to the executors. Install ${process.versions[NAME]} there to save this time`);
  yield* session.upload(file, readFileSync(process.execPath));
  return `"$here/${file}" ${ARGUMENTS}`;
});

/** Why this machine's runtime cannot be sent to the executors, if it cannot. */
export function misfit(executors: ReadonlyArray<Machine>, own: string): TailraceError | undefined {
  const other = executors.find(({ platform }) => platform !== own);
  return other && usageError(
    `The executors need ${NAME}, and this machine's cannot run there: it is for ${own}, and they are ${other.platform}`,
    `Install ${NAME} ${process.versions[NAME]} or later on their PATH, or start the run from a machine like them`,
  );
}

/** Whether a version has at least the major and minor number of ours. */
export function isRecent(version: string, ours: string): boolean {
  const [theirs, needed] = [version, ours].map((text) => /(\d+)\.(\d+)/.exec(text)?.slice(1).map(Number) ?? [-1, 0]);
  return (theirs[0] - needed[0] || theirs[1] - needed[1]) >= 0;
}

function machineIn(line: unknown): Machine {
  const [platform, version = ""] = String(line).split("|");
  return { platform: platform.trim(), version };
}

function ownPlatform(): string {
  if (process.platform === "win32") return `Windows ${process.arch}`;
  return execFileSync("sh", ["-c", `echo "${PLATFORM}"`], { encoding: "utf8" }).trim();
}
