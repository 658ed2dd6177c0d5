// What to tell a user who lacks an optional package. It loads no Effect, since the command's last report uses it.
import { existsSync } from "node:fs";
import process from "node:process";
import { fileURLToPath } from "node:url";

/** The optional peer dependencies, by what needs them. */
export const OPTIONAL_PACKAGES: Readonly<Record<string, Readonly<Record<string, string>>>> = {
  Cassandra: { "cassandra-driver": "4.10.0" },
  Kafka: { kafkajs: "2.2.4" },
  PostgreSQL: { pg: "8.23.1" },
  Spark: { "@grpc/grpc-js": "1.14.7", "@uwdata/flechette": "2.8.1", esbuild: "0.28.2" },
  SQL: { "@duckdb/node-api": "1.5.6-r.1" },
};

/** Exact, because a later version would not satisfy the peer dependency. */
const INSTALLERS = {
  npm: { lock: "package-lock.json", command: "npm install --save-exact" },
  pnpm: { lock: "pnpm-lock.yaml", command: "pnpm add --save-exact" },
  yarn: { lock: "yarn.lock", command: "yarn add --exact" },
  bun: { lock: "bun.lock", command: "bun add --exact" },
};

const NOT_FOUND = /(?:Cannot|Could not) find (?:package|module) ['"]((?:@[^/'"]+\/)?[^/'"]+)/;

/** The message for an import that failed because an optional package is not installed; for any other failure, none. */
export function missingPackage(thrown: unknown): { problem: string; hint: string } | undefined {
  const name = NOT_FOUND.exec(String((thrown as Error | undefined)?.message))?.[1] ?? "";
  const found = Object.entries(OPTIONAL_PACKAGES).find(([, packages]) => Object.hasOwn(packages, name));
  if (found === undefined) return undefined;
  const [purpose, packages] = found;
  return {
    problem: `${purpose} needs the package ${name}, which is not installed`,
    hint: `Run: ${installCommand(Object.entries(packages).map((entry) => entry.join("@")))}`,
  };
}

/** The lock file beside `node_modules` shows what installed Tailrace, which need not be the runtime that runs it. */
function installCommand(packages: ReadonlyArray<string>): string {
  const [project, inside] = fileURLToPath(import.meta.url).split(/node_modules(?=[\\/])/);
  if (inside === undefined) return process.versions.deno ? "deno install" : "npm install";
  const { bun, npm } = INSTALLERS;
  const installer = Object.values(INSTALLERS).find(({ lock }) => isThere(project + lock));
  const isGlobal = /[\\/](lib|npm|global)[\\/]$/.test(project) && installer !== npm;
  const { command } = installer ?? (process.versions.bun ? bun : npm);
  return [command, ...isGlobal ? ["--global"] : [], ...packages].join(" ");
}

function isThere(path: string): boolean {
  try {
    return existsSync(path);
  } catch {
    // Deno may lack the permission to look.
    return false;
  }
}
