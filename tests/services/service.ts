import { existsSync, readdirSync } from "node:fs";
import { delimiter, join } from "node:path";
import process from "node:process";

/** A server or peer that tests share. Each file in `servers/` exports one as its default, named like the file. */
export interface Service<Address = unknown> {
  readonly name: string;
  /** Programs that must be on the PATH. */
  readonly tools: readonly string[];
  /** How a person reaches it. `deno task services` starts the services that have this. */
  describe?(address: Address): string;
  start(options: StartOptions): Promise<Running<Address>>;
}

export interface StartOptions {
  /** For people and benchmarks: the usual port if it is free, and full speed in place of a quick start. */
  readonly longLived?: boolean;
}

export interface Running<Address = unknown> {
  /** Plain JSON, since it travels to the test processes. */
  readonly address: Address;
  /** Ends the server and deletes its data. */
  close(): Promise<void>;
}

const folder = new URL("./servers/", import.meta.url);

export function serviceNames(): string[] {
  return readdirSync(folder).filter((file) => file.endsWith(".ts")).map((file) => file.slice(0, -3)).sort();
}

export async function loadService(name: string): Promise<Service> {
  if (!serviceNames().includes(name)) throw new Error(`No service "${name}". There are: ${serviceNames().join(", ")}`);
  return (await import(new URL(`${name}.ts`, folder).href)).default;
}

/** Why this machine cannot run the service, if it cannot. */
export function whyUnavailable(service: Service): string | undefined {
  const folders = (process.env.PATH ?? "").split(delimiter);
  const missing = service.tools.filter((tool) => !folders.some((path) => existsSync(join(path, tool))));
  return missing.length === 0 ? undefined : `${service.name} needs ${missing.join(" and ")} on the PATH`;
}
