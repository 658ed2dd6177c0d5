// Folders in which a user installs and runs Tailrace.
import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { cpSync, existsSync, mkdirSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { cached } from "../services/cache.ts";

export const CHECKOUT = fileURLToPath(new URL("../..", import.meta.url));

const NPM_SETTINGS = { npm_config_audit: "false", npm_config_fund: "false", npm_config_prefer_offline: "true" };

/** A folder, with ways to run a program in it. A command is split at its spaces; further arguments are not. */
export function project(path: string, variables: Record<string, string> = {}) {
  mkdirSync(path, { recursive: true });
  const env = { ...process.env, ...NPM_SETTINGS, NO_COLOR: "1", ...variables };
  const attempt = (command: string, ...more: string[]) =>
    new Promise<{ code: unknown; stdout: string; stderr: string }>((resolve) => {
      const [program, ...args] = command.split(" ");
      execFile(program, [...args, ...more], { cwd: path, env, timeout: 400_000 }, (error, stdout, stderr) => {
        resolve({ code: error ? error.code ?? error.signal : 0, stdout, stderr });
      });
    });
  return {
    path,
    attempt,
    write: (file: string, text: string) => writeFileSync(join(path, file), text),
    async run(command: string, ...more: string[]): Promise<string> {
      const { code, stdout, stderr } = await attempt(command, ...more);
      assert.equal(code, 0, `${command} in ${path}:\n${stdout}${stderr}`);
      return stdout;
    },
  };
}

export type Project = ReturnType<typeof project>;

/** A PATH that starts with this version of Node. */
export async function pathWithNode(version: string): Promise<string> {
  const name = `node-${process.platform === "darwin" && process.arch === "arm64" ? "bin-darwin" : process.platform}`;
  // The package `node` only has an install script that fetches this one.
  const binary = `${name}-${process.arch}`;
  const folder = await cached("node", [binary, version], async (draft) => {
    await project(draft).run("npm install --ignore-scripts --no-package-lock --prefix .", `${binary}@${version}`);
  });
  return join(folder, "node_modules", binary, "bin") + delimiter + process.env.PATH;
}

/** Commits the working tree, as far as git would, to a new repository. */
export async function commitWorkingTree(repository: Project): Promise<void> {
  const listed = await project(CHECKOUT).run("git ls-files -z --cached --others --exclude-standard");
  for (const file of listed.split("\0").filter((file) => file && existsSync(join(CHECKOUT, file)))) {
    cpSync(join(CHECKOUT, file), join(repository.path, file));
  }
  await repository.run("git init -q");
  await repository.run("git add .");
  await repository.run("git -c user.name=Test -c user.email=test@example.com -c commit.gpgsign=false commit -qm Tree");
}
