import { readFileSync, readlinkSync, realpathSync } from "node:fs";
import process from "node:process";
import { fileURLToPath } from "node:url";

/** Goes back to where the user typed the command, if `deno task` has moved from there to the checkout. */
export function enterTypedFolder(): void {
  if (!process.versions.deno || !process.env.INIT_CWD) return;
  if (realpathSync(process.cwd()) !== realpathSync(fileURLToPath(new URL("..", import.meta.url)))) return;
  const folder = typedFolder(process.env.INIT_CWD);
  if (folder !== undefined) process.chdir(folder);
}

/**
 * `deno task` keeps an INIT_CWD that it inherits from an outer task or from npm, and so does a direct call. Where the
 * system shows the parent process, that tells whether it is a task and where it was started.
 */
function typedFolder(initCwd: string): string | undefined {
  try {
    const parent = `/proc/${process.ppid}`;
    const isTask = readlinkSync(`${parent}/exe`).includes("deno") &&
      readFileSync(`${parent}/cmdline`, "utf8").split("\0").some((arg) => arg === "task" || arg === "tailrace");
    return isTask ? readlinkSync(`${parent}/cwd`) : undefined;
  } catch {
    return process.env.npm_config_user_agent === undefined ? undefined : initCwd;
  }
}
