import process from "node:process";
import { fileURLToPath } from "node:url";

/** One way to do a job, as a whole process that prints its answer. */
export interface Contender {
  readonly name: string;
  readonly command: ReadonlyArray<string>;
  readonly env?: Readonly<Record<string, string>>;
  /** The contender whose rate is compared with this one's, if that is not the first. Its own name means none. */
  readonly versus?: string;
}

/** A job that is ready to run. Tailrace is the first contender; the others are compared with it. */
export interface Contest {
  readonly contenders: ReadonlyArray<Contender>;
  /** Throws unless this is the right output. */
  readonly check: (stdout: string) => void | Promise<void>;
  /** Called before each run, and not timed. */
  readonly reset?: () => void | Promise<void>;
}

/** The default export of each file in `jobs/`. */
export interface Job {
  readonly title: string;
  /** The full size. A job without one is not run again at a tenth. */
  readonly events?: number;
  /** Starts or finds the servers, and loads the data. */
  readonly prepare: (events: number) => Promise<Contest>;
}

/** The path of a file in the repository. */
export function inRepository(path: string): string {
  return fileURLToPath(new URL(`../${path}`, import.meta.url));
}

/** The command that runs a script of the repository on the runtime that runs the benchmark. */
export function script(path: string, ...args: string[]): string[] {
  return [process.execPath, "run", ...process.versions.bun ? [] : ["-A", "--quiet"], inRepository(path), ...args];
}
